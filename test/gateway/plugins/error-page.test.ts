import { expect, test } from 'vitest';
import { errorPage } from '../../../gateway/plugins/transform/error-page.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { closedAddress, startHttp } from '../../support/upstreams.ts';

test("replaces the bodies of the gateway's errors, and of no upstream's", async () => {
  await using upstream = await startHttp((_, response) => response.writeHead(404).end('theirs'));
  await using gw = await startProxyTo(upstream, { uri: '/up' });
  await gw.admin.put('/routes/down', { uri: '/down', upstream: { nodes: { [await closedAddress()]: 1 } } });
  await gw.admin.put('/routes/locked', { uri: '/locked', plugins: { 'basic-auth': {} } });
  await gw.admin.put('/routes/blocked', { uri: '/blocked', plugins: { 'uri-blocker': { block_rules: ['.'] } } });
  await gw.admin.put('/global_rules/1', { plugins: { 'error-page': errorPage.example } });
  const pages = {
    error_404: { body: '{"où": "$uri"}', content_type: 'application/json' },
    error_502: {},
    error_401: { body: 'Who?' },
  };
  await gw.admin.put('/plugin_metadata/error-page', pages);
  expect((await gw.request('/nowhere')).json).toEqual({ error_msg: '404 Route Not Found' });

  await gw.admin.put('/plugin_metadata/error-page', { enable: true, ...pages });
  for (const [path, status, text, headers] of [
    ['/nowhere', 404, '{"où": "$uri"}', { 'content-type': 'application/json' }],
    ['/down', 502, expect.stringContaining('<h1>502 Bad Gateway</h1>'), { 'content-type': 'text/html; charset=utf-8' }],
    [
      '/locked',
      401,
      'Who?',
      { 'content-type': 'text/html; charset=utf-8', 'www-authenticate': expect.stringContaining('Basic') },
    ],
    ['/blocked', 403, expect.stringContaining('error_msg'), { 'content-type': 'application/json' }],
    ['/up', 404, 'theirs', {}],
  ]) {
    expect(await gw.request(path)).toMatchObject({ status, text, headers });
  }
  expect(await gw.request('/nowhere', { method: 'HEAD' })).toMatchObject({ status: 404, text: '' });
  expect((await gw.admin.tryPut('/plugin_metadata/error-page', { error_429: { body: 1 } })).status).toBe(400);

  await gw.admin.delete('/plugin_metadata/error-page');
  expect((await gw.request('/down')).json).toEqual({ error_msg: '502 Bad Gateway' });
});
