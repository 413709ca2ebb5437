// How long a gateway takes to answer its first request, and how much memory it has when idle.
import { execFile } from 'node:child_process';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { spawnGateway } from '../scripts/spawn-gateway.js';
import { median, memoryMb } from './measure.js';
import { startOrigin } from './nginx.js';
import { dataFolderWith } from './stored-rules.js';

const STARTS_PER_ROUND = 3;
const IDLE_MS = 2000;
const MOST_MB = 100;
const MOST_TIMES_NODE = 6;

const statusOf = (url) =>
  new Promise((resolve, reject) => {
    get(url, { agent: false }, (response) => resolve(response.resume().statusCode)).on('error', reject);
  });

/** From the start of the process to the answer of the first stored route. */
export async function timeStart(folder, dataDir, idleMs = 0) {
  const began = performance.now();
  const gateway = await spawnGateway({ home: folder, args: ['--data-dir', dataDir] });
  try {
    const status = await statusOf(`${gateway.proxyUrl}/service/1/items`);
    const ms = performance.now() - began;
    if (status !== 200) throw new Error(`the first request got ${status}`);
    await sleep(idleMs);
    return { ms, mb: memoryMb(gateway.pid) };
  } finally {
    await gateway.stop();
  }
}

export async function benchStart({ folder, loadCore, rounds, started }) {
  const origin = started(await startOrigin(folder, loadCore));
  const dataDir = await dataFolderWith(folder, { routes: 1, upstream: { nodes: { [`127.0.0.1:${origin.port}`]: 1 } } });
  const { mb } = await timeStart(folder, dataDir, IDLE_MS);
  const ratios = [];
  while (ratios.length < rounds * STARTS_PER_ROUND) {
    const { ms } = await timeStart(folder, dataDir);
    const began = performance.now();
    await promisify(execFile)(process.execPath, ['-e', '0']);
    ratios.push(ms / (performance.now() - began));
  }
  const row = (name, value, atMost) => ({
    missed: value > atMost,
    cells: { 'With one route': name, value: value.toFixed(1), 'at most': atMost },
  });
  return {
    title: 'a new process',
    rows: [
      row('time to the first answer, × node -e 0', median(ratios), MOST_TIMES_NODE),
      row('idle RSS MB', mb, MOST_MB),
    ],
  };
}
