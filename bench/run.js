// npm run bench -- [PART...] [--only TEXT] [--rounds N] [--seconds N] [--minutes N] [--profile] [--against DIR]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { benchCli } from './cli.js';
import { benchCpu } from './cpu.js';
import { benchLua } from './lua.js';
import { benchProtocols } from './protocols.js';
import { benchScaling } from './scaling.js';
import { benchStalls } from './stalls.js';
import { benchStart } from './start.js';
import { benchStreaming } from './streaming.js';
import { benchUi } from './ui.js';

const BENCHES = {
  cpu: benchCpu,
  protocols: benchProtocols,
  start: benchStart,
  streaming: benchStreaming,
  scaling: benchScaling,
  stalls: benchStalls,
  lua: benchLua,
  cli: benchCli,
  ui: benchUi,
};

function fail(message) {
  console.error(message);
  process.exit(2);
}

function allowedCores() {
  const list = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  return list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, offset) => String(first + offset));
  });
}

function printRows(rows) {
  const table = [Object.keys(rows[0].cells), ...rows.map(({ cells }) => Object.values(cells).map(String))];
  const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
  for (const [index, row] of table.entries()) {
    const cells = row.map((cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column])));
    console.log(`  ${cells.join('  ')}${rows[index - 1]?.missed ? '  MISSED' : ''}`);
  }
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string' },
    rounds: { type: 'string' },
    seconds: { type: 'string' },
    minutes: { type: 'string' },
    against: { type: 'string' },
    profile: { type: 'boolean' },
  },
});
// Reading certificates can take Node twice as long as the rest of its start, which would flatter ratios to `node -e 0`.
delete process.env.NODE_EXTRA_CA_CERTS;
process.env.PATH += ':/usr/sbin';
const missing = ['nginx', 'wrk', 'h2load', 'openssl', 'taskset', 'script'].filter(
  (tool) => spawnSync('sh', ['-c', `command -v ${tool}`]).status !== 0,
);
if (missing.length > 0)
  fail(
    `The bench needs Linux and ${missing.join(', ')}: apt-get install nginx-light wrk nghttp2-client openssl util-linux bsdutils`,
  );
const cores = allowedCores();
if (cores.length < 2) fail('The bench needs two cores: one for the proxy, one for the load and the upstream.');
if (positionals.some((name) => !Object.hasOwn(BENCHES, name)))
  fail(`The benches are: ${Object.keys(BENCHES).join(', ')}`);

console.log(`Node ${process.version}, ${cpus()[0].model}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(BENCHES)) {
  const folder = mkdtempSync(join(tmpdir(), 'gw-bench-'));
  const running = [];
  try {
    const { title, rows } = await BENCHES[name]({
      folder,
      proxyCore: cores.at(-1),
      loadCore: cores[0],
      rounds: Number(values.rounds ?? 7),
      seconds: Number(values.seconds ?? 3),
      minutes: Number(values.minutes ?? 10),
      against: values.against && resolve(values.against, 'bin/gw.js'),
      nodeArgs: values.profile ? ['--cpu-prof'] : [],
      wants: ({ name }) => new RegExp(values.only ?? '').test(name),
      started(server) {
        running.push(server);
        return server;
      },
    });
    console.log(`\n${name}: ${title}`);
    printRows(rows);
    if (rows.some(({ missed }) => missed)) process.exitCode = 1;
  } finally {
    await Promise.all(running.map((server) => server.stop()));
    rmSync(folder, { recursive: true });
  }
}
