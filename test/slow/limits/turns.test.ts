// Slow work of one client against the requests of others. These count what ran meanwhile; the bench has the times.
import { once } from 'node:events';
import { connect } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { cpuClock } from '../../../gateway/base/overload/cpu-clock.ts';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { metric } from '../../support/budget.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { adminClient, send } from '../../support/http.ts';
import { closedAtEnd, flood, numbered } from '../../support/limits.ts';
import { lua } from '../../support/lua.ts';
import { startHttp } from '../../support/upstreams.ts';
import { startWithAllWaysIn } from '../../support/ways-in.ts';

const COUNT = 30;

function compute(ms) {
  for (const end = cpuClock.now() + ms; cpuClock.now() < end; );
}

/** `/slow` computes for `ms` in one phase. `onFirst` runs during the first time. */
async function start(phase, ms = 30) {
  const seen = { runs: 0, onFirst() {} };
  function run() {
    if (seen.runs++ === 0) seen.onFirst();
    compute(ms);
  }
  async function* filter(chunks) {
    for await (const chunk of chunks) {
      run();
      yield chunk;
    }
  }
  // Waiting for an upstream would end the turn by itself.
  function answer() {
    run();
    return { status: 200, body: 'whole' };
  }
  const phases = {
    access: { access: answer },
    bodyFilter: { bodyFilter: () => filter },
    'after a wait': { rewrite: () => new Promise((resolve) => setTimeout(resolve, 1)), access: run },
  };
  const slow = definePlugin({
    name: 'slow',
    priority: 1,
    schema: { type: 'object', properties: {} },
    compile: () => phases[phase] ?? { [phase]: run },
  });
  const held = [];
  // The slow route's responses all come at once.
  function respond({ url }, response) {
    if (url !== '/slow') response.end('other');
    else if (held.push(response) === COUNT) for (const each of held) each.end('whole');
  }
  const upstream = await closedAtEnd(startHttp(respond));
  const gw = await closedAtEnd(startWithAllWaysIn({ plugins: [slow] }));
  await gw.admin.put('/routes/slow', { uri: '/slow', plugins: { slow: {} }, upstream: upstream.config });
  await gw.admin.put('/routes/other', { uri: '/other', upstream: upstream.config });
  await gw.request('/other');
  return { gw, seen, upstream };
}

async function overHttp2(gw, path, count = COUNT) {
  const session = connect(gw.url);
  onTestFinished(() => session.destroy());
  const answers = numbered(count, async () => {
    const stream = session.request({ ':path': path });
    const [head] = await once(stream, 'response');
    return `${head[':status']} ${Buffer.concat(await stream.toArray())}`;
  });
  return (await Promise.all(answers)).join();
}

const SENDERS = {
  'a pipeline': (gw) => flood(gw, Array(COUNT).fill('/slow')),
  'HTTP/2': (gw) => overHttp2(gw, '/slow'),
  'many connections': async (gw) => (await Promise.all(numbered(COUNT, () => gw.request('/slow')))).map((r) => r.text),
  'a batch': async (gw) => {
    const body = JSON.stringify({ pipeline: Array(COUNT).fill({ path: '/slow' }) });
    return (await gw.request('/batch', { method: 'POST', body })).text;
  },
};

test.each([
  ...Object.keys(SENDERS).map((sender) => ['access', sender]),
  ...['after a wait', 'headerFilter', 'bodyFilter', 'log'].map((phase) => [phase, 'HTTP/2']),
])('a bystander does not wait for all that is slow in %s, sent by %s', async (phase, sender) => {
  const { gw, seen } = await start(phase);
  const runsBeforeAnswer = new Promise((resolve) => {
    seen.onFirst = () => resolve(gw.request('/other').then(({ status }) => status === 200 && seen.runs));
  });
  const answers = String(await SENDERS[sender](gw));
  expect(await runsBeforeAnswer).toBeLessThan(COUNT / 2);
  expect([answers.match(/whole/g).length, seen.runs]).toEqual([COUNT, COUNT]);
});

test.each([
  ['at once', 'while true do end'],
  ['after a wait', 'ngx.sleep(0.001) while true do end'],
])('nor for all the Lua that runs away %s', async (_, code) => {
  const { gw, upstream } = await start('access');
  await gw.admin.put('/routes/lua', {
    uri: '/lua',
    plugins: { 'serverless-pre-function': lua(code) },
    upstream: upstream.config,
  });
  const stopped = () => gw.log().match(/ran for more than/g)?.length ?? 0;
  const answers = overHttp2(gw, '/lua', 10);
  await expect.poll(stopped, { interval: 1, timeout: 60_000 }).toBeGreaterThan(0);
  expect((await gw.request('/other')).status).toBe(200);
  expect(stopped()).toBeLessThan(8);
  expect((await answers).match(/\b500 \{/g)).toHaveLength(10);
});

test("the patterns of one request share a limit, and the next request's start anew", async () => {
  const { gw, upstream } = await start('access');
  const block_rules = numbered(300, (index) => `a*a*a*a*b${index}`);
  await gw.admin.put('/routes/blocker', {
    uri: '/blocker/*',
    plugins: { 'uri-blocker': { block_rules } },
    upstream: upstream.config,
  });
  const answers = await flood(gw, [`/blocker/${'a'.repeat(32)}`, `/blocker/${'x'.repeat(25)}`]);
  expect(answers.match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 500', 'HTTP/1.1 200']);
  expect(gw.log()).toContain('with the patterns before it, ran for more than 50 ms');
});

test('a route that is two seconds of work behind refuses more, and other routes serve', async () => {
  const { gw, seen } = await start('access', 100);
  const backlog = overHttp2(gw, '/slow', 60);
  await expect.poll(() => seen.runs, { timeout: 60_000 }).toBeGreaterThan(22);
  const [refused, other] = await Promise.all([gw.request('/slow'), gw.request('/other')]);
  expect([refused.status, refused.headers['retry-after'], other.status]).toEqual([503, '1', 200]);
  expect((await backlog).match(/200 whole/g)).toHaveLength(60);
  expect((await gw.request('/slow')).status).toBe(200);
  expect(await metric(gw, 'overload_refusals_total{reason="delay"}')).toBe(1);
  expect(gw.log()).toContain('requests for route slow have waited');
});

/** `?start` sets the trouble going, until the plugin's route is changed. */
const troubled = (start, stop) => `
  const state = (globalThis.trouble ??= { kept: [] });
  export default {
    name: 'trouble', priority: 1, schema: { type: 'object', properties: { stop: { type: 'boolean' } } },
    compile(conf) {
      if (conf.stop) { ${stop} }
      return { access({ query }) { if (query === 'start') { ${start} } return { status: 204 }; } };
    },
  };`;

test.each([
  [
    'heap',
    `const v8 = process.getBuiltinModule('node:v8');
     const old = () => v8.getHeapSpaceStatistics().filter((s) => !s.space_name.startsWith('new_'));
     state.timer = setInterval(() => {
       if (old().reduce((sum, s) => sum + s.space_used_size, 0) < 238 * 2 ** 20) state.kept.push(Array(2 ** 18).fill(0));
     }, 1);`,
    'clearInterval(state.timer); state.kept = [];',
  ],
  [
    'delay',
    `const cpu = () => process.cpuUsage().user / 1000;
     state.timer = setInterval(() => { for (const end = cpu() + 1500; cpu() < end; ); }, 1);`,
    'clearInterval(state.timer);',
  ],
])('while the %s is critical, requests get 503 and the APIs answer', async (reason, begin, end) => {
  await using gw = await spawnGateway({
    home: tempFolder(),
    nodeArgs: ['--max-old-space-size=256'],
    args: ['--admin-key', 'k', '--plugin', tempFile('trouble.js', troubled(begin, end))],
  });
  const put = (conf) => adminClient(gw.adminUrl, 'k').put('/routes/1', { uri: '/', plugins: { trouble: conf } });
  const status = async () => (await send(gw.proxyUrl, '/')).status;
  await put({});
  expect((await send(gw.proxyUrl, '/?start')).status).toBe(204);
  await expect.poll(status, { timeout: 120_000 }).toBe(503);
  expect((await send(gw.controlUrl, '/status/ready')).status).toBe(200);
  await put({ stop: true });
  await expect.poll(status, { timeout: 60_000 }).toBe(204);
  expect(gw.output.stderr).toContain(`reason=${reason}`);
});
