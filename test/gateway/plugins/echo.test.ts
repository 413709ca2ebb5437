import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { echo } from '../../../gateway/plugins/transform/echo.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startHttp } from '../../support/upstreams.ts';

test('echo adds to a body or replaces it, whatever form it comes in', async () => {
  await using upstream = await startHttp(({ url, headers }, response) => {
    if (headers.range) response.writeHead(206, { 'content-range': 'bytes 0-0/2' }).end('h');
    else if (url === '/gzip') response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('hi'));
    else if (url === '/compress') response.writeHead(200, { 'content-encoding': 'compress' }).end('packed');
    else response.writeHead(url === '/empty' ? 204 : 200, { etag: '"1"' }).end('hi');
  });
  await using gw = await startProxyTo(upstream, { plugins: { echo: echo.example } });
  for (const [path, headers] of [['/'], ['/gzip'], ['/', { range: 'bytes=0-0' }]]) {
    const response = await gw.request(path, { headers });
    expect(response).toMatchObject({ status: 200, text: 'The upstream says: hi' });
    expect(response.headers).not.toHaveProperty('etag');
    expect(response.headers).not.toHaveProperty('content-encoding');
  }
  expect(await gw.request('/compress')).toMatchObject({ text: 'packed', headers: { 'content-encoding': 'compress' } });
  expect(gw.log()).toContain('echo cannot add to a body in this encoding');
  expect(await gw.request('/empty')).toMatchObject({ status: 204, text: '' });
  expect(await gw.request('/gzip', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });

  const conf = { body: 'zoë', after_body: '!', headers: { 'X-Price': '$uri', 'X-Count': 2 } };
  await gw.admin.patch('/routes/1/plugins', { echo: conf });
  expect(await gw.request('/compress')).toMatchObject({ text: 'zoë!', headers: { 'x-price': '$uri', 'x-count': '2' } });
  expect((await gw.admin.patch('/routes/1/plugins', { echo: { headers: { a: 'b' } } })).status).toBe(400);
});
