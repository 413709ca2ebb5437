// The terminal UI: how long a key takes to draw, and what it costs while idle and under live traffic.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { shellWord } from '../dist/src/text/shell.js';
import { GW } from '../scripts/spawn-gateway.js';
import { KEY, startPinnedGateway } from './gateway.js';
import { cpuTime, median, memoryMb } from './measure.js';

const END_OF_FRAME = '\x1b[?2026l';
const KEYS_PER_ROUND = 20;
/** About a held key's repeat, and past the frame that the last key may still cause. */
const BETWEEN_KEYS_MS = 120;
/** Long enough to take in the one full collection that V8 makes once a process has gone quiet. */
const IDLE_SECONDS = 120;
const REQUESTS_PER_SECOND = 500;

/** The built UI on a 200x50 terminal of `script`'s, over a gateway with so many routes. */
async function openUi(bench, routes) {
  const gateway = bench.started(await startPinnedGateway(bench, {}));
  const edits = Array.from({ length: routes }, (_, index) => ({
    ...{ kind: 'route', id: String(index + 1) },
    value: {
      name: `service ${index}`,
      uri: `/service/${index}/*`,
      plugins: { cors: {}, mocking: { response_example: 'x' } },
    },
  }));
  const options = { method: 'POST', headers: { 'x-api-key': KEY }, body: JSON.stringify({ edits }) };
  const response = await fetch(`${gateway.adminUrl}/gw/apply`, options);
  if (!response.ok) throw new Error(await response.text());

  const command = `stty rows 50 cols 200; exec ${[process.execPath, ...bench.nodeArgs, GW].map(shellWord).join(' ')}`;
  const env = { ...process.env, TERM: 'xterm', NO_COLOR: '', GW_ADMIN_URL: gateway.adminUrl, GW_ADMIN_KEY: KEY };
  const terminal = spawn('script', ['-qfec', command, '/dev/null'], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(terminal, 'close');
  bench.started({ stop: () => terminal.stdin.write('\x03') && closed });
  terminal.stdout.setEncoding('utf8').resume();
  async function until(text) {
    const signal = AbortSignal.timeout(30_000);
    let seen = '';
    const collect = (chunk) => {
      seen += chunk;
    };
    terminal.stdout.on('data', collect);
    while (!seen.includes(text)) await once(terminal.stdout, 'data', { signal });
    terminal.stdout.off('data', collect);
  }
  await until(`1 of ${routes.toLocaleString('en')}`);
  return {
    gateway,
    pid: Number(readFileSync(`/proc/${terminal.pid}/task/${terminal.pid}/children`, 'utf8').trim()),
    until,
    async timeKey(key) {
      await sleep(BETWEEN_KEYS_MS);
      const began = performance.now();
      terminal.stdin.write(key);
      await until(END_OF_FRAME);
      return performance.now() - began;
    },
  };
}

function row(measure, own, against, atMost, digits = 1) {
  const ratio = own / against;
  const cells = {
    Measure: measure,
    figure: own.toFixed(digits),
    against: against.toFixed(digits),
    ratio: ratio.toFixed(3),
    'at most': atMost,
  };
  return { cells, missed: ratio > atMost };
}

async function compareKeys(name, { rounds }, [many, few], keysOfRound) {
  const times = [[], []];
  for (let round = 0; round <= rounds; round++) {
    for (const [side, ui] of [many, few].entries()) {
      for (const key of keysOfRound) times[side].push(await ui.timeKey(key));
      // The first round warms up.
      if (round === 0) times[side] = [];
    }
  }
  return row(`${name}: ms with 5,000 routes, against 50`, median(times[0]), median(times[1]), 2);
}

async function idleCpu({ pid }) {
  await sleep(1000);
  const before = cpuTime(pid);
  await sleep(IDLE_SECONDS * 1000);
  return row('idle: ms of CPU, against ms of time', (cpuTime(pid) - before) / 1e6, IDLE_SECONDS * 1000, 0.005);
}

/** Every request has a path of its own, so no cache of texts can hide. */
async function memoryUnderTraffic({ minutes }, { gateway, pid, timeKey, until }) {
  await timeKey('l');
  const samples = [];
  for (let second = 0, sent = 0; second < minutes * 60; second++) {
    const next = sleep(1000);
    for (let batch = 0; batch < REQUESTS_PER_SECOND / 20; batch++) {
      const send = async () => (await fetch(`${gateway.proxyUrl}/service/${sent % 5000}/item-${sent++}`)).arrayBuffer();
      await Promise.all([sleep(30), ...Array.from({ length: 20 }, send)]);
    }
    await next;
    samples.push(memoryMb(pid));
  }
  await Promise.all([until('still-live'), fetch(`${gateway.proxyUrl}/still-live`)]);
  const fifth = Math.floor(samples.length / 5);
  const name = `live traffic for ${minutes} min: MB in the last fifth, against the second`;
  return row(name, median(samples.slice(-fifth)), median(samples.slice(fifth, fifth * 2)), 1.05);
}

export async function benchUi(bench) {
  const uis = [await openUi(bench, 5000), await openUi(bench, 50)];
  const half = KEYS_PER_ROUND / 2;
  const rows = [
    await compareKeys('moving', bench, uis, [...'j'.repeat(half), ...'k'.repeat(half)]),
    await compareKeys('filtering', bench, uis, [...'/service 4', ...'\x7f'.repeat(9), '\r']),
    await idleCpu(uis[0]),
    await memoryUnderTraffic(bench, uis[0]),
  ];
  return { title: 'the terminal UI at 200x50', rows };
}
