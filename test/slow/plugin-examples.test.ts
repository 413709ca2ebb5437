// Runs the example on each plugin's page as a reader would, all on one gateway, and compares what it prints with the page.
import { execFile, spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { GW, spawnGateway } from '../../scripts/spawn-gateway.js';
import { startProvider } from '../support/oidc.ts';

const NEXT = '<<next command>>';
const OWN_PORTS = [8080, 8081, 8082, 8083, 8088, 5044, 8181, 9100, 9101, 9102, 9103, 9104];

const pages = readdirSync('docs/plugins').filter((file) => file !== 'README.md');
const sectionOf = (file, heading) =>
  readFileSync(`docs/plugins/${file}`, 'utf8').split(`## ${heading}\n`)[1].split('\n## ')[0];
const blockIn = (text, language) => new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(text)?.[1] ?? '';

/** `…` alone on a line stands for any lines, and elsewhere for any text. */
function patternOf(shown) {
  const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const lines = shown.trim().split('\n');
  return lines.map((line) => (line === '…' ? '(?:.*\n)*?' : `${line.split('…').map(escaped).join('.*')}\n`)).join('');
}

/** From the pages' ports to the free ones that stand for them. */
const ports = new Map();
const withFreePorts = (text) => text.replace(/\b\d{4}\b/g, (port) => ports.get(Number(port)) ?? port);
/** It is the reader's home and working folder, and has `gw` in it. */
const home = mkdtempSync(join(tmpdir(), 'gw-test-'));
let servers;
let gateway;
let provider;
let env;
let received = '';

function save(name, content) {
  writeFileSync(join(home, name), content);
  return join(home, name);
}

beforeAll(async () => {
  for (const port of OWN_PORTS) ports.set(port, await freePort());
  const script = save('servers.mjs', withFreePorts(readFileSync('docs/example-servers.js', 'utf8')));
  servers = spawn(process.execPath, [script], { stdio: ['ignore', 'pipe', 'inherit'] });
  servers.stdout.on('data', (text) => {
    received += text;
  });
  const config = save('config.yaml', withFreePorts(blockIn(sectionOf('README.md', 'Running the examples'), 'yaml')));
  [gateway, provider] = await Promise.all([spawnGateway({ home, args: ['--config', config] }), startProvider()]);
  const urls = { 9080: gateway.proxyUrl, 9090: gateway.controlUrl, 9091: gateway.metricsUrl, 8180: provider.url };
  for (const [port, url] of Object.entries(urls)) ports.set(Number(port), new URL(url).port);
  symlinkSync(GW, join(home, 'gw'));
  // On a terminal, curl shows no progress either.
  save('.curlrc', 'no-progress-meter\nmax-time = 30\n');
  env = { PATH: home + delimiter + process.env.PATH, HOME: home, GW_HOME: home };
  await vi.waitFor(() => expect(received).toContain('running'), 30_000);
});

afterAll(async () => {
  servers?.kill();
  await Promise.all([gateway?.stop(), provider?.[Symbol.asyncDispose]()]);
  rmSync(home, { recursive: true });
});

function run(script) {
  // Nothing else on this machine may be dialled.
  for (const [, port] of script.matchAll(/(?:localhost:|127\.0\.0\.1:|"?port"?[:= ])(\d+)/g))
    if (!ports.has(Number(port))) throw new Error(`The test has no server for port ${port}.`);
  return new Promise((resolve) => {
    execFile('bash', ['--norc', '-c', `exec 2>&1\n${withFreePorts(script)}`], { cwd: home, env }, (_, output) =>
      resolve(output.replaceAll('\r', '')),
    ).stdin.end();
  });
}

test.concurrent.for(pages)('the example of %s prints what the page shows', async (file, { expect }) => {
  const example = sectionOf(file, 'Example');
  for (const [, name, content] of example.matchAll(/^Save this .*? as `(.+?)`.*?```\w+\n(.*?)```/gms))
    save(name, content);

  const setUp = blockIn(example, 'sh');
  expect((await run(setUp)).match(/.+/g) ?? []).toEqual(
    (setUp.match(/^gw /gm) ?? []).map(() => expect.stringMatching(/^Created /)),
  );

  const steps = blockIn(example, 'console')
    .split(/^\$ /m)
    .slice(1)
    .map((step) => /^((?:.*\\\n)*.*)\n([\s\S]*)/.exec(step).slice(1));
  expect(steps.some(([, shown]) => shown !== '')).toBe(true);
  const outputs = (await run(steps.map(([command]) => command).join(`\necho '${NEXT}'\n`))).split(`${NEXT}\n`);
  for (const [index, [command, shown]] of steps.entries())
    expect.soft(`${outputs[index]?.trim()}\n`, command).toMatch(new RegExp(`^${patternOf(shown)}$`));

  const printed = blockIn(example, 'text');
  if (printed) await expect.poll(() => received).toMatch(new RegExp(`\n${patternOf(printed)}`));
});
