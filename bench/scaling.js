// What a request, a change and a start cost among many routes and consumers, as a multiple of their cost among few.
import { startPinnedGateway } from './gateway.js';
import { cpuTime, measureLoad, median } from './measure.js';
import { startOrigin } from './nginx.js';
import { timeStart } from './start.js';
import { dataFolderWith, keyedConsumer, prefixRoute } from './stored-rules.js';

const [FEW, SOME, MANY] = [1000, 20_000, 100_000];
const CHANGES_PER_ROUND = 200;
/** The same, give or take the noise. */
const AT_MOST = 1.25;

export async function benchScaling(bench) {
  const { folder, loadCore, rounds, started } = bench;
  const origin = started(await startOrigin(folder, loadCore));
  const upstream = { nodes: { [`127.0.0.1:${origin.port}`]: 1 } };
  const folders = new Map();
  for (const size of [FEW, SOME, MANY])
    folders.set(size, await dataFolderWith(folder, { routes: size, consumers: size, upstream }));
  const rows = [];
  const addRow = (name, ratios, more) => {
    const ratio = median(ratios);
    rows.push({
      missed: ratio > AT_MOST,
      cells: { Measure: name, ratio: ratio.toFixed(2), 'at most': AT_MOST, [`at ${MANY}`]: more },
    });
  };

  const starts = [];
  while (starts.length < Math.min(rounds, 3)) {
    const round = [];
    for (const dataDir of folders.values()) round.push(await timeStart(folder, dataDir));
    starts.push(round);
  }
  for (const [name, field] of [
    ['start-up', 'ms'],
    ['memory', 'mb'],
  ]) {
    const each = (large, small, size) => (large[field] - small[field]) / (size - FEW);
    const ratios = starts.map(([few, some, many]) => each(many, few, MANY) / each(some, few, SOME));
    addRow(
      `${name} per object, against ${SOME}`,
      ratios,
      `${median(starts.map((round) => round[2][field])).toFixed(0)} ${field}`,
    );
  }

  const rules = { 'routes/77': { ...prefixRoute(77, upstream), plugins: { 'key-auth': {} } } };
  const gateways = [];
  for (const size of [FEW, MANY])
    gateways.push(started(await startPinnedGateway(bench, rules, ['--data-dir', folders.get(size)])));
  const changing =
    (path, value) =>
    async ({ pid, put }) => {
      const before = cpuTime(pid);
      for (let done = 0; done < CHANGES_PER_ROUND; done++) await put(path, { ...value, desc: String(done) });
      return (cpuTime(pid) - before) / 1000 / CHANGES_PER_ROUND;
    };
  const costs = {
    async 'a request'({ pid, proxyUrl }) {
      const load = { pid, url: `${proxyUrl}/service/77/items`, headers: { apikey: 'key-77' } };
      return (await measureLoad(load, { core: loadCore, seconds: 2 })).cpuMicros;
    },
    "a route's change": changing('routes/50', prefixRoute(50, upstream)),
    "a consumer's change": changing('consumers/c50', keyedConsumer(50)),
  };
  for (const [name, cost] of Object.entries(costs)) {
    const pairs = [];
    for (let round = 0; round <= rounds; round++) pairs.push([await cost(gateways[0]), await cost(gateways[1])]);
    const warm = pairs.slice(1);
    addRow(
      `CPU of ${name}, against ${FEW}`,
      warm.map(([few, many]) => many / few),
      `${median(warm.map(([, many]) => many)).toFixed(0)} µs`,
    );
  }
  return { title: `${MANY} prefix routes and as many consumers`, rows };
}
