import { expect, test } from 'vitest';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

async function through(conf, path, options) {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'proxy-rewrite': conf } });
  return await gw.request(path, options);
}

test.each([
  [{ host: 'a' }, '/group%2fproject//%61', '/group%2Fproject/a'],
  [{ uri: '/v1$request_uri' }, '/..\\admin', '/v1/..%5Cadmin'],
  [{ uri: '/new' }, '/old?a=1', '/new?a=1'],
  [{ uri: '/new?b=2' }, '/old?a=1', '/new?b=2&a=1'],
  [{ uri: '/é x%20y' }, '/', '/%C3%A9%20x%20y'],
  [{ uri: '/v1$request_uri' }, '/a%2Fb?c=1', '/v1/a%2Fb?c=1'],
  [{ uri: '/u/$arg_id', regex_uri: ['.*', '/lost'] }, '/?id=a%3Fb', '/u/a%3Fb?id=a%3Fb'],
  [{ regex_uri: ['^/a/(.*)', '/1/$1', '^/b/(.*)', '/2/${1}x'] }, '/b/c', '/2/cx'],
  [{ regex_uri: ['^/a/(.*)', '/$1'] }, '/other', '/other'],
  [{ regex_uri: ['/old/', '/new$$/'] }, '/x/old/y', '/x/new$/y'],
  [{ regex_uri: ['^/api(.*)', '$1'] }, '/api', '/'],
  [{ regex_uri: ['^/a/(.*)', '/$1'] }, '/a/x%3Fadmin=1%20%25', '/x%3Fadmin=1%20%25'],
  [{ regex_uri: ['^/a/([^/]*)', '/find?q=$1'] }, '/a/x&admin=1%0d%0a', '/find?q=x%26admin=1%0D%0A'],
  [{ regex_uri: ['^/old/(.*)', '/$1'] }, '/old/%3Cid%3E%22%5E%60%7B%7C%7D', '/%3Cid%3E%22%5E%60%7B%7C%7D'],
  [{ regex_uri: ['^/old/', '/'] }, '/old/<a|b>[%21]?<c>', '/%3Ca%7Cb%3E[!]?<c>'],
  [{ uri: '/{a}$request_uri' }, '/b|c?d|e', '/%7Ba%7D/b%7Cc?d|e'],
  [{ regex_uri: ['^/(?>a|b)++/\\K(.)', '$1$1'] }, '/ab/c', '/ab/cc'],
  [{ use_real_request_uri_unsafe: true }, '/<a>\\b?c=100%', '/<a>\\b?c=100%'],
  [{ use_real_request_uri_unsafe: true, uri: '/n$uri' }, '/a%20%0D%0A%23', '/n/a%20%0D%0A%23'],
  [{ use_real_request_uri_unsafe: true }, '/a/../%62?c', '/a/../%62?c'],
  [{ use_real_request_uri_unsafe: true, regex_uri: ['^/a(.*)', '$1'] }, '/a/%2F?c=1', '/%2F?c=1'],
])('%j turns %s into %s', async (conf, sent, received) => {
  expect((await through(conf, sent)).json.url).toBe(received);
});

test.each([
  [{ regex_uri: ['^/api(.*)', '/public/$1'] }, '/api../secret'],
  [{ uri: '/files/$arg_name' }, '/?name=..%2Fsecret'],
])('%j does not let %s climb out', async (conf, sent) => {
  expect((await through(conf, sent)).status).toBe(400);
});

test('the method and the host change', async () => {
  const { json } = await through({ method: 'PUT', host: 'inner.example:81' }, '/', { method: 'POST', body: 'kept' });
  expect(json).toMatchObject({ method: 'PUT', body: 'kept', headers: { host: 'inner.example:81' } });
});

test('a GET that became a HEAD ends, with no body', async () => {
  expect(await through({ method: 'HEAD' }, '/')).toMatchObject({ status: 200, text: '' });
});

test('headers are added, removed and set, with variables and groups', async () => {
  const headers = {
    add: { a: ['2', 3] },
    remove: ['B'],
    set: { c: '$1-$http_b-$cookie_s', d: '$http_none', b2: '\\$5' },
  };
  const sent = { a: '1', b: 'gone', c: 'old', d: 'old', cookie: 'r=1; s=2' };
  const { json } = await through({ regex_uri: ['^/(.)', '/'], headers }, '/x', { headers: sent });
  expect(['a', 'b', 'c', 'd', 'b2'].map((name) => json.headers[name])).toEqual([
    '1, 2, 3',
    undefined,
    'x-gone-2',
    undefined,
    '$5',
  ]);
});

test('no value can add a header line or change the framing', async () => {
  const conf = { headers: { 'x-name': '$arg_name', 'content-length': '0', 'transfer-encoding': 'chunked' } };
  const { json } = await through(conf, '/?name=a%0D%0AAdmin:%201', { method: 'POST', body: 'body' });
  expect([json.headers['x-name'], json.headers.admin, json.body]).toEqual(['a%0D%0AAdmin: 1', undefined, 'body']);
});

test.each([
  [{ uri: 'new' }, 'uri` must be a path that starts with /'],
  [{ regex_uri: ['a', 'b', 'c'] }, 'regex_uri` must hold pairs'],
  [{ regex_uri: ['(a)(?1)', 'b'] }, 'recursion'],
  [{ headers: { set: { 'a b': 'c' } } }, 'must be a valid header name'],
  [{ headers: { a: 'b\r\nc: d' } }, 'headers.a` must not contain line breaks'],
  [{ host: 'a\r\nb' }, 'host` must be a host name'],
])('%j is refused', async (conf, message) => {
  await using gw = await startGateway();
  expect(
    (await gw.admin.tryPut('/routes/1', { uri: '/', plugins: { 'proxy-rewrite': conf } })).json.error_msg,
  ).toContain(message);
});

test('Host and X-Real-IP can be set as headers', async () => {
  const { json } = await through({ headers: { set: { Host: 'inner.example', 'X-Real-IP': '192.0.2.1' } } }, '/');
  expect(json.headers).toMatchObject({ host: 'inner.example', 'x-real-ip': '192.0.2.1' });
});
