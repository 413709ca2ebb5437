import { expect, test } from 'vitest';
import { brotli } from '../../../gateway/plugins/transform/compression/brotli.ts';
import { openPacked } from '../../support/compression.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startHttp } from '../../support/upstreams.ts';

const LIST = JSON.stringify(Array.from({ length: 500 }, (_, id) => ({ id, name: `zoë ${id * id}` })));

test('brotli compresses, as hard as it is told to', async () => {
  await using upstream = await startHttp((_, response) =>
    response.setHeader('content-type', 'application/json').end(LIST),
  );
  await using gw = await startProxyTo(upstream, { plugins: {} });
  async function sizeWith(conf) {
    await gw.admin.patch('/routes/1/plugins', { brotli: { ...brotli.example, ...conf } });
    const packed = await openPacked(gw, '/', 'br');
    expect(packed.headers).toMatchObject({ 'content-encoding': 'br', vary: 'Accept-Encoding' });
    let size = 0;
    packed.response.on('data', (chunk) => (size += chunk.length));
    expect(await packed.text()).toBe(LIST);
    return size;
  }
  const usual = await sizeWith({});
  expect(usual).toBeLessThan(LIST.length / 4);
  expect(await sizeWith({ comp_level: 0, lgwin: 10 })).toBeGreaterThan(usual);
  expect(await sizeWith({ comp_level: 11, mode: 1, lgwin: 0, lgblock: 16 })).toBeLessThan(usual);

  expect((await gw.request('/', { headers: { 'accept-encoding': 'gzip' } })).text).toBe(LIST);
  for (const conf of [{ lgwin: 9 }, { types: 'text/html' }, { types: [] }]) {
    expect((await gw.admin.patch('/routes/1/plugins', { brotli: conf })).status).toBe(400);
  }
});
