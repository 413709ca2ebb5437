// Runs the shell blocks of each page in order, as a reader would, against a gateway of the page's own.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { meansUi } from '../../cli/ui/wanted.ts';
import { GW, spawnGateway } from '../../scripts/spawn-gateway.js';
import { tempFolder } from '../support/folders.ts';
import { startHttp } from '../support/upstreams.ts';
import { ASKING, ASSUMED, NOT_RUN } from './doc-commands-table.ts';

/** The commands of each shell block. In a transcript, they are the lines after a prompt. */
function blocksOf(page) {
  return [...readFileSync(page, 'utf8').matchAll(/^ *```(sh|bash|shell|console)\n(.*?)^ *```/gms)].map(
    ([, language, text]) =>
      (text.replaceAll('\\\n', '').match(/(?:'[^']*'|"(?:\\.|[^"\\])*"|#.*|[^\n])+/g) ?? [])
        .filter((line) => language !== 'console' || line.startsWith('$ '))
        .map((line) => line.replace(/^\$ /, '').replace(/\s+# .*/, '')),
  );
}

// guides/guides.test.ts follows the guides.
// The plugins' pages have a test of their own, plugin-examples.test.ts.
const docs = readdirSync('docs', { recursive: true })
  .filter((name) => !name.startsWith('plugins/'))
  .filter((name) => !name.startsWith('guides'))
  .map((name) => `docs/${name}`);
const pages = [...readdirSync('.'), ...docs].filter((path) => path.endsWith('.md') && blocksOf(path).length > 0);
const commands = pages.flatMap(blocksOf).flat();
const isRun = (command) => !NOT_RUN.some(([pattern]) => pattern.test(command));
const answered = (command) => (ASKING.includes(command) ? `${command} --yes` : command);

async function startReader(page) {
  const [home, cwd, bin] = [tempFolder(), tempFolder(), tempFolder()];
  const upstream = await startHttp((request, response) => request.resume().on('end', () => response.end('hello\n')));
  const gwHome = join(home, '.local/share/gw');
  const gateway = await spawnGateway({ home: gwHome });
  cpSync('test/fixtures/reader', cwd, { recursive: true });
  mkdirSync(join(home, '.config/fish/completions'), { recursive: true });
  symlinkSync(GW, join(bin, 'gw'));
  const PATH = bin + delimiter + process.env.PATH;
  const env = { PATH, HOME: home, GW_HOME: gwHome, GW_ADMIN_URL: gateway.adminUrl, EDITOR: 'true' };

  // Any other local port of a page is the upstream's, so that nothing else on this machine is dialled.
  const urls = { 9080: gateway.proxyUrl, 9180: gateway.adminUrl, 9443: gateway.tlsUrl, 9091: gateway.metricsUrl };
  const portFor = (port) => (urls[port] ? new URL(urls[port]).port : upstream.port);
  const run = (lines) => {
    const script = lines.join('\n').replace(/(?<=localhost:|127\.0\.0\.1:)\d+/g, portFor);
    const args = ['--norc', '-c', `set -eo pipefail; curl() { command curl -sS --fail-with-body "$@"; }\n${script}`];
    return new Promise((resolve) => {
      execFile('bash', args, { cwd, env, timeout: 120_000 }, (error, stdout, stderr) =>
        resolve(error ? stderr + stdout || error.message : undefined),
      ).stdin.end();
    });
  };
  onTestFinished(async () => {
    if (readFileSync(page, 'utf8').includes('gw workshop')) await run(['gw workshop down']);
    await Promise.all([gateway.stop(), upstream[Symbol.asyncDispose]()]);
  });

  /** Gives the output of a block that fails. */
  return async (lines) => {
    let needsTraffic = lines.some((line) => line.startsWith('gw tap'));
    const failure = run(lines).finally(() => {
      needsTraffic = false;
    });
    while (needsTraffic) await (await fetch(`${gateway.proxyUrl}/anything`)).arrayBuffer();
    return failure;
  };
}

test.each(pages.filter((page) => blocksOf(page).flat().some(isRun)))('the commands of %s work', async (page) => {
  const failureOf = await startReader(page);
  for (const block of blocksOf(page)) {
    const lines = block.filter(isRun).flatMap((line) => [...(ASSUMED[page]?.[line] ?? []), answered(line)]);
    if (lines.length === 0) continue;
    expect.soft(await failureOf(lines), lines.join('\n')).toBeUndefined();
  }
});

describe('what is not run', () => {
  const gwLines = commands
    .filter((line) => !isRun(line))
    .flatMap((line) => line.match(/(?<=^|\| |\()gw\b[^|>)]*/g) ?? []);

  test.each([...new Set(gwLines)])('%s parses', async (line) => {
    const words = execFileSync('bash', ['--norc', '-c', `printf '%s\\0' ${line}`], {
      env: { KEY: 'key' },
      encoding: 'utf8',
    });
    const args = words.split('\0').slice(1, -1);
    let reached = false;
    const disarm = (command) => {
      if (command.commands.length === 0)
        command.action(() => {
          reached = true;
        });
      command.commands.forEach(disarm);
    };
    const program = await createProgram();
    disarm(program);
    await program.parseAsync(meansUi(args) ? ['ui', ...args] : args, { from: 'user' });
    expect(reached).toBe(true);
  });

  test('every listed exception is still needed', () => {
    expect(NOT_RUN.filter(([pattern]) => !commands.some((line) => pattern.test(line)))).toEqual([]);
    for (const [page, steps] of Object.entries(ASSUMED))
      expect(blocksOf(page).flat()).toEqual(expect.arrayContaining(Object.keys(steps)));
  });
});
