// CPU per proxied request, as a multiple of plain nginx's in the same round.
import { SignJWT } from 'jose';
import { startPinnedGateway } from './gateway.js';
import { CONNECTIONS, measureLoad, median } from './measure.js';
import { BODY_BYTES, nginxVersion, startOrigin, startProxy } from './nginx.js';

const SECRET = 'a secret for the bench, of 32 bytes or more';
const TOKEN = await new SignJWT({ key: 'bench' })
  .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
  .setExpirationTime('1d')
  .sign(Buffer.from(SECRET));

function scenarios(upstream) {
  const route = { uri: '/bench', upstream };
  const keyed = (plugins) => ({
    headers: { apikey: 'bench-consumer-key' },
    rules: {
      'consumers/bench': { plugins: { 'key-auth': { key: 'bench-consumer-key' } } },
      'routes/1': { ...route, plugins: { 'key-auth': {}, ...plugins } },
    },
  });
  const quota = { 'limit-count': { count: 1e9, time_window: 3600 } };
  const counted = keyed(quota);
  const args = ['--workers', '2'];
  return [
    { name: 'gw, no plugins', atMost: 1.5, rules: { 'routes/1': route } },
    { name: 'gw, key-auth + limit-count', atMost: 1.7, ...counted },
    { name: 'gw, the same + prometheus', atMost: 1.7, ...keyed({ ...quota, prometheus: {} }) },
    {
      name: 'gw, jwt-auth HS256',
      atMost: 2,
      headers: { authorization: `Bearer ${TOKEN}` },
      rules: {
        'consumers/bench': { plugins: { 'jwt-auth': { key: 'bench', secret: SECRET } } },
        'routes/1': { ...route, plugins: { 'jwt-auth': {} } },
      },
    },
    {
      name: 'gw, one-line Lua function',
      rules: {
        'routes/1': {
          ...route,
          plugins: {
            'serverless-pre-function': { functions: ['return function() ngx.req.set_header("X-Lua", "1") end'] },
          },
        },
      },
    },
    // The difference between these two is the cost of exact counters.
    { name: '2 workers, key-auth', args, ...keyed({}) },
    { name: '2 workers, key-auth + limit-count', args, ...counted },
  ];
}

export async function benchCpu(bench) {
  const { folder, proxyCore, loadCore, rounds, seconds, started } = bench;
  const origin = started(await startOrigin(folder, loadCore));
  const subjects = [{ name: nginxVersion(), ...started(await startProxy(folder, proxyCore, origin.port)) }];
  for (const scenario of scenarios({ nodes: { [`127.0.0.1:${origin.port}`]: 1 } })) {
    subjects.push({ ...scenario, ...started(await startPinnedGateway(bench, scenario.rules, scenario.args)) });
  }

  const samples = subjects.map(() => []);
  // Round 0 warms up the compiler and the pools, and is thrown away.
  for (let round = 0; round <= rounds; round++) {
    for (const [index, subject] of subjects.entries()) {
      const sample = await measureLoad({ ...subject, url: `${subject.proxyUrl}/bench` }, { core: loadCore, seconds });
      if (round > 0) samples[index].push(sample);
    }
  }

  const rows = subjects.map(({ name, atMost }, index) => {
    const middle = (field) => median(samples[index].map((sample) => sample[field]));
    const ratio = median(samples[index].map(({ cpuMicros }, round) => cpuMicros / samples[0][round].cpuMicros));
    return {
      missed: ratio > atMost,
      cells: {
        proxy: name,
        'CPU × nginx': ratio.toFixed(2),
        'at most': atMost ?? '',
        'µs/request': middle('cpuMicros').toFixed(1),
        'requests/s': middle('perSecond').toFixed(0),
        'p99 ms': middle('p99Ms').toFixed(2),
        'RSS MB': middle('rssMb').toFixed(0),
      },
    };
  });
  return {
    title: `${BODY_BYTES} B body, ${CONNECTIONS} connections, medians of ${rounds} rounds of ${seconds} s`,
    rows,
  };
}
