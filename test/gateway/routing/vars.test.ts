import { expect, test } from 'vitest';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const a = (value) => ['arg_a', '==', value];

test.each([
  { vars: [a('é x')], hit: '?a=%C3%A9+x', miss: '?a=e' },
  { vars: [a(7)], hit: '?a=7.0', miss: '?a=7x' },
  { vars: [['arg_a', '>', 9]], hit: '?a=0x10', miss: '?a=0x9' },
  { vars: [a(true)], hit: '?a', miss: '?a=' },
  { vars: [a(null)], hit: '?b=1', miss: '?a=' },
  { vars: [['arg_a', '~=', '1']], hit: '', miss: '?a=1' },
  { vars: [['arg_a', '>', '9']], hit: '?a=10', miss: '?a=9' },
  { vars: [['arg_a', '>=', 9]], hit: '?a=9', miss: '' },
  { vars: [['arg_a', '<', 9]], hit: '?a=-1', miss: '?a=' },
  { vars: [['arg_a', '<=', 9]], hit: '?a=9', miss: '?a=10' },
  { vars: [['arg_a', '~~', '^v\\d']], hit: '?a=v1', miss: '?a=V1' },
  { vars: [['arg_a', '~*', '^v\\d']], hit: '?a=V1', miss: '' },
  { vars: [['arg_a', 'IN', ['x', 2]]], hit: '?a=2', miss: '?a=y' },
  { vars: [['arg_a', 'has', 'y']], hit: '?a=x&a=y', miss: '?a=xy' },
  { vars: [['arg_a', 'ipmatch', ['192.0.2.0/24', 'fe80::/10']]], hit: '?a=fe80::1', miss: '?a=192.0.3.1' },
  { vars: [['arg_a', '!', '~~', 'x']], hit: '?a=y', miss: '?a=x' },
  { vars: ['OR', a('1'), ['AND', a('2'), ['arg_b', '==', '2']]], hit: '?a=2&b=2', miss: '?a=2' },
  { vars: [['!OR', a('1'), a('2')]], hit: '?a=3', miss: '?a=2' },
  { vars: ['!AND', a('1'), ['uri', '==', '/']], hit: '?a=2', miss: '?a=1' },
])('$vars takes $hit and not $miss', async ({ vars, hit, miss }) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { vars });
  expect([(await gw.request(`/${hit}`)).status, (await gw.request(`/${miss}`)).status]).toEqual([200, 404]);
});

const FORM = 'application/x-www-form-urlencoded';
const part = (value) => `--b\r\nContent-Disposition: form-data; name="kind"\r\n\r\n${value}\r\n--b--\r\n`;

test.each([
  { term: ['post_arg_kind', '==', 'a b'], type: FORM, hit: 'x=1&kind=a+b', miss: 'kind=c' },
  { term: ['post_arg.user-id', '==', 7], type: 'application/json', hit: '{"user-id":7}', miss: '{broken' },
  {
    term: ['post_arg.items[*].type', 'has', 'x'],
    type: 'application/json',
    hit: '{"items":[{},{"type":"x"}]}',
    miss: '{"items":[]}',
  },
  { term: ['post_arg.kind', '==', 'a'], type: 'multipart/form-data; boundary=b', hit: part('a'), miss: part('c') },
  {
    term: ['graphql_root_fields', 'has', 'owner'],
    type: 'application/graphql',
    hit: '{ repo { id } owner { id } }',
    miss: '{ repo { owner } }',
  },
  {
    term: ['graphql_operation', '==', 'query'],
    type: 'application/json',
    hit: '{"query":"query a { x }"}',
    miss: '{"query":"query a { x } mutation b { y }","operationName":"b"}',
  },
])('$term reads the body, which still reaches the upstream', async ({ term, type, hit, miss }) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { vars: [term] });
  const post = (body) => gw.request('/', { method: 'POST', body, headers: { 'content-type': type } });
  expect([(await post(hit)).json.body, (await post(miss)).status]).toEqual([hit, 404]);
});

test('a body too large to match on goes whole to the next route, if it could not have mattered', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, { config: { graphql: { max_size: 100 } } });
  await gw.admin.put('/routes/2', {
    uri: '/*',
    priority: 1,
    vars: [
      ['graphql_name', '==', 'q'],
      ['http_x', '~~', 'a'],
    ],
    plugins: {},
  });
  const body = `query q { ${'a '.repeat(200_000)} }`;
  const { json } = await gw.request('/', { method: 'POST', body, headers: { 'transfer-encoding': 'chunked' } });
  expect(json.body).toBe(body);
});

test.each([
  [['arg_a', '==', '1'], '`vars` must be a list of conditions'],
  [[['arg_a', '!=', '1']], '`vars[0]` has the unknown operator "!="; "not equal" is ~='],
  [[a('1'), ['arg_a', 'in', 'x']], '`vars[1]` needs a list'],
  [[['arg_a', { toString: 1 }]], 'compares with a list or an object'],
  [[['arg_a', '>', 'many']], 'needs a number'],
  [[['arg_a', '~~', '(a']], 'a ( is never closed'],
  [[['arg_a', 'ipmatch', ['1.2.3']]], '"1.2.3" is not an IP address'],
])('%j is refused', async (vars, message) => {
  await using gw = await startGateway();
  expect((await gw.admin.tryPut('/routes/1', { uri: '/', plugins: {}, vars })).json.error_msg).toContain(message);
});

test('a pattern that backtracks without end fails its request, not the gateway', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { vars: [['arg_a', '~~', '^(a+)+$']] });
  expect((await gw.request(`/?a=${'a'.repeat(60)}b`)).status).toBe(500);
  expect(gw.log()).toContain('^(a+)+$ ran for more than');
  expect((await gw.request('/?a=aaa')).status).toBe(200);
});
