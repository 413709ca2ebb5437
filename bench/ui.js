// The terminal UI: how long a key takes to draw, and what it costs while idle and under live traffic.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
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
/** One route in so many answers 503. */
const FAILING_EVERY = 25;
/** What the live columns cover. */
const FIGURES_SECONDS = 10;

const steps = (count) => Array.from({ length: count }, (_, index) => index + 1);
/** Each key, with what its frame shows. */
const MOVING = [
  ...steps(KEYS_PER_ROUND / 2).map((step) => ['j', ` ${1 + step} of `]),
  ...steps(KEYS_PER_ROUND / 2).map((step) => ['k', ` ${1 + KEYS_PER_ROUND / 2 - step} of `]),
];
const SOUGHT = 'service 4';
const typed = (length) => `Routes  /${SOUGHT.slice(0, length)}  ━`;
const FILTERING = [
  ['/', typed(0)],
  ...steps(SOUGHT.length).map((step) => [SOUGHT[step - 1], typed(step)]),
  ...steps(SOUGHT.length).map((step) => ['\x7f', typed(SOUGHT.length - step)]),
  ['\r', 'Routes ━'],
];
const SORTING_BY_P95 = [
  ['<', 'HEALTH▼'],
  ['<', 'P95▼'],
];

async function gatewayWith(bench, routes) {
  const gateway = bench.started(await startPinnedGateway(bench, {}));
  const edits = Array.from({ length: routes }, (_, index) => ({
    ...{ kind: 'route', id: String(index + 1) },
    value: {
      name: `service ${index}`,
      uri: `/service/${index}/*`,
      plugins: {
        cors: {},
        mocking: { response_example: 'x', response_status: index % FAILING_EVERY === 0 ? 503 : 200 },
      },
    },
  }));
  const options = { method: 'POST', headers: { 'x-api-key': KEY }, body: JSON.stringify({ edits }) };
  const response = await fetch(`${gateway.adminUrl}/gw/apply`, options);
  if (!response.ok) throw new Error(await response.text());
  return { ...gateway, routes };
}

/** The built UI on a 200x50 terminal of `script`'s. */
async function openUi(bench, gateway) {
  const command = `stty rows 50 cols 200; exec ${[process.execPath, ...bench.nodeArgs, GW].map(shellWord).join(' ')}`;
  const env = { ...process.env, TERM: 'xterm', NO_COLOR: '', GW_ADMIN_URL: gateway.adminUrl, GW_ADMIN_KEY: KEY };
  const terminal = spawn('script', ['-qfec', command, '/dev/null'], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(terminal, 'close');
  bench.started({ stop: () => terminal.stdin.write('\x03') && closed });
  terminal.stdout.setEncoding('utf8').resume();
  /** Until a whole frame has had the text. The gateway's news makes frames too, so a key's frame is known by what it shows. */
  async function until(text) {
    const signal = AbortSignal.timeout(30_000);
    let seen = '';
    const collect = (chunk) => {
      seen += chunk;
    };
    terminal.stdout.on('data', collect);
    const isShown = () => stripVTControlCharacters(seen.slice(0, seen.lastIndexOf(END_OF_FRAME) + 1)).includes(text);
    while (!isShown()) {
      await once(terminal.stdout, 'data', { signal }).catch(() => {
        throw new Error(`The UI did not show "${text}".`);
      });
    }
    terminal.stdout.off('data', collect);
  }
  await until(`1 of ${gateway.routes.toLocaleString('en')}`);
  return {
    gateway,
    pid: Number(readFileSync(`/proc/${terminal.pid}/task/${terminal.pid}/children`, 'utf8').trim()),
    until,
    async timeKey([key, shown]) {
      await sleep(BETWEEN_KEYS_MS);
      const began = performance.now();
      terminal.stdin.write(key);
      await until(shown);
      return performance.now() - began;
    },
  };
}

/** Each route in turn, pipelined on one connection, so that sending costs this process next to nothing. */
function startTraffic({ proxyUrl, routes }) {
  const { hostname, port } = new URL(proxyUrl);
  const socket = connect(port, hostname).resume();
  let sent = 0;
  const request = () => `GET /service/${sent++ % routes}/item HTTP/1.1\r\nHost: bench\r\n\r\n`;
  const timer = setInterval(() => socket.write(Array.from({ length: REQUESTS_PER_SECOND / 20 }, request).join('')), 50);
  return () => {
    clearInterval(timer);
    if (socket.readableEnded) throw new Error('The gateway closed the connection, so keys were timed without traffic.');
    socket.destroy();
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

/** With figures for nearly every route, which change each second. In the second part, so does the order of the rows. */
async function keysUnderTraffic(bench, uis) {
  const stops = uis.map(({ gateway }) => startTraffic(gateway));
  await Promise.all([sleep(FIGURES_SECONDS * 1000), ...uis.map(({ until }) => until(' failing ━'))]);
  // The filter has left the cursor on the route that it found.
  for (const { timeKey } of uis) await timeKey(['g', ' 1 of ']);
  const moving = await compareKeys('moving, under traffic', bench, uis, MOVING);
  for (const { timeKey } of uis) for (const key of SORTING_BY_P95) await timeKey(key);
  const filtering = await compareKeys('filtering, under traffic, sorted by p95', bench, uis, FILTERING);
  for (const stop of stops) stop();
  return [moving, filtering];
}

async function idleCpu({ pid }) {
  await sleep(1000);
  const before = cpuTime(pid);
  await sleep(IDLE_SECONDS * 1000);
  return row('idle: ms of CPU, against ms of time', (cpuTime(pid) - before) / 1e6, IDLE_SECONDS * 1000, 0.005);
}

/** Every request has a path of its own, so no cache of texts can hide. */
async function memoryUnderTraffic({ minutes }, list, live) {
  const { gateway, until } = live;
  await live.timeKey(['l', 'Live requests']);
  const samples = [];
  for (let second = 0, sent = 0; second < minutes * 60; second++) {
    const next = sleep(1000);
    for (let batch = 0; batch < REQUESTS_PER_SECOND / 20; batch++) {
      const send = async () => (await fetch(`${gateway.proxyUrl}/service/${sent % 5000}/item-${sent++}`)).arrayBuffer();
      await Promise.all([sleep(30), ...Array.from({ length: 20 }, send)]);
    }
    await next;
    samples.push([memoryMb(live.pid), memoryMb(list.pid)]);
  }
  await Promise.all([until('still-live'), fetch(`${gateway.proxyUrl}/still-live`)]);
  const fifth = Math.floor(samples.length / 5);
  return ['live requests', 'sorted routes'].map((screen, side) => {
    const own = samples.map((sample) => sample[side]);
    const name = `${screen} under traffic for ${minutes} min: MB in the last fifth, against the second`;
    return row(name, median(own.slice(-fifth)), median(own.slice(fifth, fifth * 2)), 1.05);
  });
}

export async function benchUi(bench) {
  const [many, few] = [await gatewayWith(bench, 5000), await gatewayWith(bench, 50)];
  const uis = [await openUi(bench, many), await openUi(bench, few)];
  const rows = [
    await compareKeys('moving', bench, uis, MOVING),
    await compareKeys('filtering', bench, uis, FILTERING),
    await idleCpu(uis[0]),
    ...(await keysUnderTraffic(bench, uis)),
    ...(await memoryUnderTraffic(bench, uis[0], await openUi(bench, many))),
  ];
  return { title: 'the terminal UI at 200x50', rows };
}
