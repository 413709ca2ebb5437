// CPU per proxied request, as a multiple of plain nginx's in the same round.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { startPinnedGateway } from './gateway.js';
import { CONNECTIONS } from './measure.js';
import { BODY_BYTES, nginxVersion, startOrigin, startProxy } from './nginx.js';
import { startRelay } from './relay.js';
import { compareCpu } from './rounds.js';
import { dataFolderWith, prefixRoute } from './stored-rules.js';

const ROUTES = 10_000;
const CHANGE_EVERY_MS = 100;
const MOST_MB = 180;
const SECRET = 'a secret for the bench, of 32 bytes or more';
const TOKEN = await new SignJWT({ key: 'bench' })
  .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
  .setExpirationTime('1d')
  .sign(Buffer.from(SECRET));

/** For wrk. Each route then has a request or two a second, which is the most work for the per-route figures. */
const EVERY_ROUTE = `local requests, at = {}, 0
function init() for id = 1, ${ROUTES} do requests[id] = wrk.format("GET", "/service/" .. id .. "/items") end end
function request() at = at % ${ROUTES} + 1 return requests[at] end`;

function scenarios(upstream, folder) {
  const script = join(folder, 'every-route.lua');
  writeFileSync(script, EVERY_ROUTE);
  const route = { uri: '/bench', upstream };
  const keyed = (plugins) => ({
    headers: { apikey: 'bench-consumer-key' },
    rules: {
      'consumers/bench': { plugins: { 'key-auth': { key: 'bench-consumer-key' } } },
      'routes/bench': { ...route, plugins: { 'key-auth': {}, ...plugins } },
    },
  });
  const quota = { 'limit-count': { count: 1e9, time_window: 3600 } };
  const counted = keyed(quota);
  const args = ['--workers', '2'];
  return [
    { name: 'no plugins, exact route', atMost: 1.3, rules: { 'routes/bench': route } },
    { name: 'one of the prefix routes', atMost: 1.4, path: '/service/7777/items' },
    { name: 'all the prefix routes in turn', script },
    { name: 'key-auth + limit-count + prometheus', atMost: 1.5, ...keyed({ ...quota, prometheus: {} }) },
    {
      name: 'a route changes every 100 ms',
      atMost: 1.6,
      rules: { 'routes/bench': route },
      during: (gateway) => changeRoutes(gateway, upstream),
    },
    { name: 'key-auth + limit-count', atMost: 1.7, ...counted },
    {
      name: 'jwt-auth HS256',
      atMost: 2,
      headers: { authorization: `Bearer ${TOKEN}` },
      rules: {
        'consumers/bench': { plugins: { 'jwt-auth': { key: 'bench', secret: SECRET } } },
        'routes/bench': { ...route, plugins: { 'jwt-auth': {} } },
      },
    },
    {
      name: 'one-line Lua function',
      rules: {
        'routes/bench': {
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

/** Each change replaces a route with a different one, through the Admin API. */
function changeRoutes({ put }, upstream) {
  let changes = 0;
  let last = Promise.resolve();
  const timer = setInterval(() => {
    const id = (++changes % ROUTES) + 1;
    last = last.then(() => put(`routes/${id}`, { ...prefixRoute(id, upstream), desc: String(Date.now()) }));
  }, CHANGE_EVERY_MS);
  return () => {
    clearInterval(timer);
    return last;
  };
}

export async function benchCpu(bench) {
  const { folder, proxyCore, loadCore, rounds, seconds, started, wants, against } = bench;
  const origin = started(await startOrigin(folder, loadCore));
  const upstream = { nodes: { [`127.0.0.1:${origin.port}`]: 1 } };
  const nginx = started(await startProxy(folder, proxyCore, origin.port));
  const yardstick = { name: nginxVersion(), ...nginx, url: `${nginx.proxyUrl}/bench` };
  const relay = started(await startRelay(proxyCore, origin.port));
  const subjects = [yardstick, { name: 'a bare Node relay', ...relay, url: `${relay.proxyUrl}/bench`, yardstick }];
  for (const { rules = {}, args = [], path = '/bench', ...scenario } of scenarios(upstream, folder).filter(wants)) {
    async function start(bin) {
      const dataDir = await dataFolderWith(folder, { routes: ROUTES, upstream });
      const gateway = started(await startPinnedGateway({ ...bench, bin }, rules, ['--data-dir', dataDir, ...args]));
      return { ...scenario, ...gateway, url: gateway.proxyUrl + path, yardstick };
    }
    const own = { ...(await start()), mostMb: args.includes('--workers') ? undefined : MOST_MB };
    subjects.push(own);
    if (against) subjects.push({ ...(await start(against)), name: '  the other build', atMost: undefined, rival: own });
  }
  return {
    title: `${ROUTES} routes, ${BODY_BYTES} B body, ${CONNECTIONS} connections, medians of ${rounds} rounds of ${seconds} s`,
    rows: await compareCpu(bench, subjects),
  };
}
