// How long the command takes to start, and how applying rules grows with their number.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { stringify } from 'yaml';
import { GW } from '../scripts/spawn-gateway.js';
import { KEY, startPinnedGateway } from './gateway.js';
import { median } from './measure.js';

const STARTS_PER_ROUND = 5;

async function timeNode(args, env = {}) {
  const began = performance.now();
  await promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env }, maxBuffer: 2 ** 28 });
  return performance.now() - began;
}

/** Into a new gateway each time. */
async function timeApply(bench, count) {
  const file = join(bench.folder, `${count}.yaml`);
  const route = (id) => ({ id, uri: `/service/${id}/*`, upstream: { nodes: { '127.0.0.1:1': 1 } } });
  writeFileSync(file, stringify({ routes: Array.from({ length: count }, (_, index) => route(index + 1)) }));
  const gateway = await startPinnedGateway(bench, {});
  try {
    return await timeNode([GW, 'apply', '--yes', '-f', file], { GW_ADMIN_URL: gateway.adminUrl, GW_ADMIN_KEY: KEY });
  } finally {
    await gateway.stop();
  }
}

async function compare(name, atMost, times, measured, baseline) {
  const pairs = [];
  while (pairs.length < times) pairs.push([await measured(), await baseline()]);
  const ratio = median(pairs.map(([own, base]) => own / base));
  const ms = (side) => median(pairs.map((pair) => pair[side])).toFixed(0);
  const cells = { 'Time of': name, ratio: ratio.toFixed(2), 'at most': atMost, ms: ms(0), 'against ms': ms(1) };
  return { missed: ratio > atMost, cells };
}

export async function benchCli(bench) {
  const [help, bare] = [() => timeNode([GW, '--help']), () => timeNode(['-e', '0'])];
  const [many, few] = [() => timeApply(bench, 10_000), () => timeApply(bench, 1000)];
  const rows = [
    await compare('gw --help, against node -e 0', 2.5, bench.rounds * STARTS_PER_ROUND, help, bare),
    await compare('applying 10,000 routes, against 1,000', 12, bench.rounds, many, few),
  ];
  return { title: 'wall time of the whole command', rows };
}
