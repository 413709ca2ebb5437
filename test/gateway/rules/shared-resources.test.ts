import { expect, test } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startTcpSink } from '../../support/log-servers.ts';
import { startEcho } from '../../support/upstreams.ts';

/** A gateway with the plugin `client`, whose resource notes in `events` when it opens and closes. */
async function start({ open = () => {}, work = () => {} } = {}) {
  const events = [];
  const client = definePlugin({
    name: 'client',
    priority: 1,
    schema: { type: 'object', properties: { server: { type: 'string', default: 'a' }, note: {} } },
    compile({ server }, setup) {
      const resource = setup.shared(server, async () => {
        await open();
        events.push(`open ${server}`);
        return { close: () => void events.push(`close ${server}`) };
      });
      return { access: () => resource.use(work).then(() => ({ status: 200 })) };
    },
  });
  const gw = await startGateway({ plugins: [client] });
  const put = (id, conf, more) =>
    gw.admin.tryPut(`/routes/${id}`, { uri: `/${id}`, plugins: { client: conf }, ...more });
  return Object.assign(gw, { events, put });
}

test('a resource opens with its first use, outlives changes, and closes with its last rule', async () => {
  await using gw = await start();
  await gw.put(1, {});
  await gw.put(2, {});
  expect(gw.events).toEqual([]);
  await Promise.all([gw.request('/1'), gw.request('/2')]);
  await gw.admin.delete('/routes/2');
  await gw.put(1, { note: 'changed' });
  await gw.control('/v1/plugins/reload', { method: 'PUT' });
  await gw.request('/1');
  expect(gw.events).toEqual(['open a']);
  await gw.put(1, { server: 'b' });
  await gw.request('/1');
  expect(gw.events).toEqual(['open a', 'close a', 'open b']);
  await gw.close();
  expect(gw.events.slice(3)).toEqual(['close b']);
});

test('a rule that is refused, or has the plugin switched off, keeps nothing open', async () => {
  await using gw = await start();
  await gw.put(1, {});
  await gw.request('/1');
  expect((await gw.put(2, {}, { vars: [['a', 'bad operator', 1]] })).status).toBe(400);
  expect((await gw.put(3, { server: 'a', _meta: { disable: true } })).status).toBe(201);
  await gw.admin.delete('/routes/1');
  expect(gw.events).toEqual(['open a', 'close a']);
});

test('work under way keeps a resource open after its rule has gone', async () => {
  let finish;
  await using gw = await start({ work: () => new Promise((resolve) => (finish = resolve)) });
  await gw.put(1, {});
  const response = gw.request('/1');
  await expect.poll(() => finish).toBeDefined();
  await gw.admin.delete('/routes/1');
  expect(gw.events).toEqual(['open a']);
  finish();
  expect((await response).status).toBe(200);
  expect(gw.events).toEqual(['open a', 'close a']);
});

test('a resource that fails to open is tried again', async () => {
  let tries = 0;
  await using gw = await start({ open: () => (tries++ === 0 ? Promise.reject(new Error('not yet')) : undefined) });
  await gw.put(1, {});
  expect(await gw.statuses('/1', [{}, {}, {}])).toEqual([500, 200, 200]);
  expect(gw.events).toEqual(['open a']);
});

test("syslog's connection outlives a change, and closes after the last batch of its last rule", async () => {
  await using sink = await startTcpSink();
  await using upstream = await startEcho();
  const syslog = { host: '127.0.0.1', port: sink.port, batch_max_size: 2, inactive_timeout: 1 };
  await using gw = await startProxyTo(upstream, { plugins: { syslog } });
  await gw.statuses('/', [{}, {}]);
  await expect.poll(sink.lines).toHaveLength(2);
  await gw.admin.patch('/routes/1', { name: 'changed' });
  await gw.statuses('/', [{}, {}, {}]);
  await expect.poll(() => sink.lines().length).toBeGreaterThanOrEqual(4);
  expect([sink.connections, sink.sockets.size]).toEqual([1, 1]);
  await gw.admin.delete('/routes/1');
  await expect.poll(() => [sink.lines().length, sink.sockets.size], { timeout: 5000 }).toEqual([5, 0]);
});
