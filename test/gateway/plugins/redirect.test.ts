import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

test.each([
  [{ uri: '/new$uri#top', append_query_string: true }, '/a?x=1', '/new/a?x=1#top'],
  [{ uri: '/new?v=2', append_query_string: true }, '/?x=1', '/new?v=2&x=1'],
  [{ uri: '/é b', encode_uri: true }, '/', '/%C3%A9%20b'],
  [{ uri: '$uri/' }, '/%5Cevil.example%3Fa%0d%0ab', '/%5Cevil.example%3Fa%0D%0Ab/'],
  [{ regex_uri: ['^/old(.*)', '/$1'] }, '/old/evil.example', '/evil.example'],
  [{ uri: '$request_uri/' }, '//evil.example', '/evil.example/'],
  [{ uri: '$request_uri' }, '/\\evil.example', '/evil.example'],
  [{ regex_uri: ['^/(.*)', '/s?q=$1'] }, '/a%26admin=1', '/s?q=a%26admin=1'],
  [{ regex_uri: ['/v1/', '/v2/'] }, '/api/v1/a', '/api/v2/a'],
  [{ regex_uri: ['^/old', '/new'] }, '/other', undefined],
])('%j sends %s to %s', async (redirect, path, location) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { redirect } });
  const { status, headers } = await gw.request(path);
  expect([status, headers.location]).toEqual([location ? 302 : 200, location]);
});

test.each([
  [{}, [301, 308, 301], 'https://a.example/b?c'],
  [
    { plugin_attr: { redirect: { https_port: 8443 } }, apisix: { trusted_addresses: ['127.0.0.1'] } },
    [301, 308, 200],
    'https://a.example:8443/b?c',
  ],
])('http_to_https with %j believes only a trusted proxy', async (config, statuses, location) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { redirect: { http_to_https: true } } }, { config });
  expect(await gw.statuses('/', [{}, { method: 'POST' }, { headers: { 'x-forwarded-proto': 'https' } }])).toEqual(
    statuses,
  );
  expect((await gw.request('/b?c', { headers: { host: 'a.example:9080' } })).headers.location).toBe(location);
});
