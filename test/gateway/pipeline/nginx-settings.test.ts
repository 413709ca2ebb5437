import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const withHttp = (http) => ({ config: { nginx_config: { http } } });
const startTyped = () =>
  startHttp((request, response) => {
    const { status = 200, ...headers } = JSON.parse(request.headers['x-answer']);
    response.writeHead(status, headers).end('x'.repeat(100));
  });
const typeOf = async (gw, answer, headers) =>
  (await gw.request('/', { headers: { 'x-answer': JSON.stringify(answer), ...headers } })).headers['content-type'];

test('a bare text type gets a charset, also when gw compresses it', async () => {
  await using upstream = await startTyped();
  await using gw = await startProxyTo(upstream, { plugins: { gzip: {} } });
  const html = { 'content-type': 'text/html' };
  expect(await typeOf(gw, html)).toBe('text/html; charset=utf-8');
  expect(await typeOf(gw, html, { 'accept-encoding': 'gzip' })).toBe('text/html; charset=utf-8');
  for (const answer of [
    { 'content-type': 'text/html; charset=latin1' },
    { 'content-type': 'application/json' },
    { ...html, status: 302 },
  ])
    expect(await typeOf(gw, answer)).toBe(answer['content-type']);
});

test.each([
  ['gbk', 'text/plain; charset=gbk'],
  ['off', 'text/plain'],
])('charset: %s gives %s', async (charset, expected) => {
  await using upstream = await startTyped();
  await using gw = await startProxyTo(upstream, {}, withHttp({ charset }));
  expect(await typeOf(gw, { 'content-type': 'text/plain' })).toBe(expected);
});

test('with underscores_in_headers off, neither a rule nor the upstream sees such a header', async () => {
  await using upstream = await startEcho();
  const route = { vars: [['http_x_role', '!', '==', 'admin']] };
  await using gw = await startProxyTo(upstream, route, withHttp({ underscores_in_headers: 'off' }));
  expect((await gw.request('/', { headers: { X_Role: 'admin', 'x-other': '1' } })).status).toBe(200);
  expect(upstream.requests[0].headers).toMatchObject({ 'x-other': '1' });
  expect(upstream.requests[0].headers).not.toHaveProperty('x_role');
});
