import { expect, test } from 'vitest';
import { definePlugin, encodeReply } from '../../../gateway/plugins/api.ts';
import { cacheStatuses, STRATEGIES, startOrigin } from '../../support/cache.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';

/** It notes in `events` what it is asked and what it records. */
function intercepting(name, priority, events, answer = () => undefined) {
  const interceptor = (context) => ({
    answer() {
      events.push(`${name} asked`);
      return answer(context);
    },
    record({ status }) {
      const chunks = [];
      return {
        write: async (chunk) => void chunks.push(Buffer.from(chunk)),
        commit: async () => void events.push(`${name} recorded ${status} ${Buffer.concat(chunks).length}`),
        abort: () => events.push(`${name} aborted`),
      };
    },
  });
  const compile = () => ({ beforeProxy: (context) => context.intercept(name, interceptor(context)) });
  return definePlugin({ name, priority, schema: { type: 'object' }, compile });
}

const hello = () => encodeReply({ status: 200, body: 'hello' });

test.each([
  { place: 'before', priority: 2000, statuses: ' ', asked: 2 },
  { place: 'after', priority: 1, statuses: 'MISS HIT', asked: 1 },
])('a plugin that answers $place proxy-cache needs no upstream', async ({ priority, statuses, asked }) => {
  const events = [];
  await using gw = await startGateway({ plugins: [intercepting('mine', priority, events, hello)] });
  await gw.admin.put('/routes/1', { uri: '/*', plugins: { mine: {}, 'proxy-cache': STRATEGIES.memory } });
  expect(await cacheStatuses(gw, '/')).toBe(statuses);
  expect(events).toHaveLength(asked);
  expect(await gw.request('/')).toMatchObject({ status: 200, text: 'hello' });
});

test('interceptors are asked in order, and each records what comes from behind it', async () => {
  const events = [];
  const ifAsked = async ({ path }) => (path === '/b' ? hello() : undefined);
  const plugins = [intercepting('a', 3, events), intercepting('b', 2, events, ifAsked), intercepting('c', 1, events)];
  await using origin = await startOrigin();
  await using gw = await startProxyTo(origin, { plugins: { a: {}, b: {}, c: {} } }, { plugins });

  expect((await gw.request('/b')).text).toBe('hello');
  expect(events.splice(0)).toEqual(['a asked', 'b asked', 'a recorded 200 5']);

  expect((await gw.request('/?size=3000000')).text).toHaveLength(3_000_000);
  expect(events.splice(0).join()).toBe(
    'a asked,b asked,c asked,c recorded 200 3000000,b recorded 200 3000000,a recorded 200 3000000',
  );

  await origin.close();
  expect((await gw.request('/')).status).toBe(502);
  expect(events.filter((event) => event.includes('recorded 502'))).toHaveLength(3);
});

test('an answer that breaks off is not recorded', async () => {
  const events = [];
  async function* broken() {
    yield Buffer.from('he');
    throw new Error('the rest is gone');
  }
  const plugins = [intercepting('a', 2, events), intercepting('b', 1, events, () => ({ ...hello(), body: broken() }))];
  await using gw = await startGateway({ plugins });
  await gw.admin.put('/routes/1', { uri: '/*', plugins: { a: {}, b: {} } });
  await expect(gw.request('/')).rejects.toThrow();
  expect(events).toEqual(['a asked', 'b asked', 'a aborted']);
  expect(gw.log()).toMatch(/plugin=b .*the rest is gone/);
});

test("a route's instance of a plugin takes over from a global rule's", async () => {
  const events = [];
  await using origin = await startOrigin();
  await using gw = await startProxyTo(origin, { plugins: { a: {} } }, { plugins: [intercepting('a', 1, events)] });
  await gw.admin.put('/global_rules/1', { plugins: { a: {} } });
  await gw.request('/');
  expect(events).toEqual(['a asked', 'a recorded 200 1']);
});
