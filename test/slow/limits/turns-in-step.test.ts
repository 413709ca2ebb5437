// Requests that go on in the same run of microtasks must not add their work up in one turn.
import { expect, test } from 'vitest';
import { cpuClock } from '../../../gateway/base/overload/cpu-clock.ts';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { startGateway } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { numbered } from '../../support/limits.ts';

const COUNT = 10;
const REQUEST =
  'POST / HTTP/1.1\r\nHost: a\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: 3\r\n\r\na=1';

test.each([
  ['a plugin that waited for the body', 'access', { _meta: { filter: [['post_arg_a', '==', '1']] } }],
  ['a body filter', 'bodyFilter', {}],
])('%s runs once a turn when it is slow', async (_, phase, conf) => {
  let [inThisTurn, most] = [0, 0];
  function run() {
    if (inThisTurn === 0) setImmediate(() => (inThisTurn = 0));
    most = Math.max(most, ++inThisTurn);
    for (const end = cpuClock.now() + 30; cpuClock.now() < end; );
  }
  async function* filter(chunks) {
    for await (const chunk of chunks) {
      run();
      yield chunk;
    }
  }
  const slow = definePlugin({
    name: 'slow',
    priority: 1,
    schema: { type: 'object' },
    compile: () => ({
      [phase]: phase === 'access' ? run : () => filter,
      beforeProxy: () => ({ status: 200, body: 'whole' }),
    }),
  });
  await using gw = await startGateway({ plugins: [slow] });
  await gw.admin.put('/routes/1', { uri: '/', plugins: { slow: conf } });
  const clients = await Promise.all(numbered(COUNT, () => dial(gw.url)));
  await gw.request('/other');
  for (const client of clients) client.write(REQUEST);
  await Promise.all(clients.map((client) => client.until('whole')));
  // Work may be let in just ahead of the callback that resets the count.
  expect(most).toBeLessThanOrEqual(2);
});
