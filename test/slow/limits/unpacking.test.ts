import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { untilHeld } from '../../support/budget.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { MIB } from '../../support/limits.ts';
import { startEcho } from '../../support/upstreams.ts';

const TEXT = `"${'a'.repeat(3 * MIB)}"`;
const sized = (size) => Buffer.from(new Uint32Array([size]).buffer);

test('a large gzip body is read whole, whatever size its last bytes declare', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {
    plugins: { 'request-validation': { body_schema: { type: 'string' } } },
  });
  const post = (...parts) =>
    gw.request('/', { method: 'POST', headers: { 'content-encoding': 'gzip' }, body: Buffer.concat(parts) });
  const whole = gzipSync(TEXT);
  const members = [gzipSync(TEXT.slice(0, MIB)), gzipSync(TEXT.slice(MIB))];
  for (const parts of [[whole], members, [whole, Buffer.alloc(4), sized(4 * MIB)]])
    expect((await post(...parts)).json.body === TEXT).toBe(true);
  expect((await post(whole.subarray(0, -4), sized(2 * MIB))).status).toBe(400);
  await untilHeld(gw, 0);
});
