import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dataMask } from '../../../gateway/plugins/security/data-mask/index.ts';
import { tempFolder } from '../../support/folders.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { entriesIn } from '../../support/log-servers.ts';
import { openTap } from '../../support/telemetry.ts';
import { startEcho } from '../../support/upstreams.ts';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const CARD = { action: 'regex', regex: '(\\d+)\\-\\d+\\-\\d+\\-(\\d+)', value: '$1-****-****-$2' };
const json = (name, rule) => ({ type: 'body', body_format: 'json', name, ...rule });
const form = (name, rule) => ({ type: 'body', body_format: 'urlencoded', name, ...rule });

/** `logged` makes a request under these settings, and gives its entry. */
async function startMasked(upstream, options) {
  const path = join(tempFolder(), 'file.log');
  const gw = await startProxyTo(upstream, {}, options);
  let count = 0;
  async function logged(plugins, uri, request, logger = {}) {
    await gw.admin.put('/global_rules/1', { plugins: { 'file-logger': { path, include_req_body: true, ...logger } } });
    await gw.admin.put('/routes/1', { uri: '/*', upstream: upstream.config, plugins });
    await gw.request(uri, request);
    await expect.poll(() => entriesIn(path), { interval: 10 }).toHaveLength(++count);
    return entriesIn(path).at(-1);
  }
  return Object.assign(gw, { logged, path });
}

test('loggers, the access log and the tap see the masks, and the upstream never does', async () => {
  await using upstream = await startEcho();
  const accessLog = join(tempFolder(), 'access.log');
  const accessLogFormat = '$request|$arg_email|$http_x_card|$http_referer|$request_body';
  await using gw = await startMasked(upstream, { accessLog, accessLogFormat });
  const { events } = await openTap(gw);
  const uri = '/a?email=hush&b=%41&em%61il=hush';
  const headers = { 'x-card': '1111-2222-3333-4444', x_card: '2222-5555', referer: '/from?email=hush#top' };
  const body = '{"users": [{"name": "é", "password": "hush"}, {"password": {"a": "hush"}}]}';
  const request = { method: 'POST', headers, body };
  const shown = '{"users":[{"name":"é","password":"*****"},{"password":"*****"}]}';
  const log_format_extra = { body: '$request_body', first: '${post_arg.users[0].password}', sent: '$upstream_uri' };

  const entry = await gw.logged({ 'data-mask': dataMask.example }, uri, request);
  expect(entry.request).toMatchObject({ uri: '/a?b=%41', querystring: { b: 'A' }, body: shown });
  expect(entry.request.headers).toMatchObject({ 'x-card': '****4444', x_card: '****5555', referer: '/from#top' });
  expect(upstream.requests[0]).toMatchObject({ url: uri, headers, body });
  headers['content-type'] = 'application/json';
  const extra = await gw.logged({ 'data-mask': dataMask.example }, uri, request, { log_format_extra });
  expect(extra).toMatchObject({ body: shown, first: '*****', sent: '/a?b=%41' });

  // Requests that end before the plugin's turn, and a response that repeats the query.
  const statusWith = async (plugins) =>
    (await gw.logged({ 'data-mask': dataMask.example, ...plugins }, uri, request)).response.status;
  expect([await statusWith({ 'key-auth': {} }), await statusWith({ redirect: { http_to_https: true } })]).toEqual([
    401, 308,
  ]);
  await gw.admin.put('/global_rules/2', { plugins: { 'key-auth': {} } });
  expect(await statusWith({})).toBe(401);

  await expect.poll(() => events).toHaveLength(5);
  expect(events[0]).toMatchObject({ uri: '/a?b=%41', headers: expect.arrayContaining([['x-card', '****4444']]) });
  await gw.close();
  const lines = readFileSync(accessLog, 'utf8');
  expect(lines).toContain('POST /a?b=%41 HTTP/1.1|-|****4444|/from#top|{\\x22users');
  expect(lines + JSON.stringify(events) + readFileSync(gw.path)).not.toMatch(/hush|2222-/);
});

test("a rule's result is shown where gw would mask a credential by itself, and only that", async () => {
  await using upstream = await startEcho();
  await using gw = await startMasked(upstream);
  const request = [
    { type: 'query', name: 'password', action: 'remove' },
    { type: 'query', name: 'token', action: 'replace', value: '*&*' },
    { type: 'query', name: 'card', ...CARD },
    { type: 'query', name: 'key', ...CARD },
    { type: 'header', name: 'X-API-Key', action: 'replace', value: '[REDACTED]' },
    { type: 'header', name: 'Authorization', action: 'remove' },
  ];
  const options = { headers: { 'x-api-key': 'a', authorization: 'b' } };
  const entry = await gw.logged({ 'data-mask': { request } }, '/?password=s&token=t&card=12-34-56-78&key=k', options);
  expect(entry.request.uri).toBe('/?token=*%26*&card=12-****-****-78&key=********');
  expect([entry.request.headers['x-api-key'], entry.request.headers.authorization]).toEqual(['[REDACTED]', undefined]);
  const later = await gw.logged({}, '/', { headers: { 'x-api-key': '[REDACTED]' } });
  expect(later.request.headers['x-api-key']).toBe('********');
});

test('a body is masked whole, or not logged', async () => {
  await using upstream = await startEcho();
  await using gw = await startMasked(upstream);
  const remove = { action: 'remove' };
  const both = [json('$..pin', remove), form('pin', remove), form('card', CARD)];
  const long = `{"pin":1,"a":"${'x'.repeat(200_000)}"}`;
  const cases = [
    { body: 'pin=1&card=1-2-3-4&a=%C3%A9&pin=2', headers: FORM, shown: 'card=1-****-****-4&a=%C3%A9' },
    { body: 'a=1&b=2&card=1-2-3-4', headers: FORM, conf: { max_req_post_args: 2 }, shown: 'a=1&b=2' },
    {
      body: '{"pin":1,"a":{"pin":2},"id":12345678901234567890}',
      headers: FORM,
      shown: '{"a":{},"id":"12345678901234567890"}',
    },
    { body: '[0,1,2,3]', conf: { request: [json('$[0,2,0]', remove)] }, shown: '[1,3]' },
    { body: '{"n":1234}', conf: { request: [json('n', { ...CARD, regex: '^..', value: '*' })] }, shown: '{"n":"*34"}' },
    { body: long, headers: { 'transfer-encoding': 'chunked' }, logger: { max_req_body_bytes: 8 }, shown: '{"a":"xx' },
    { body: long, conf: { max_body_size: 100_000 }, shown: '********' },
    { body: '[0,1]', conf: { request: [json('$[-1]', remove)] }, shown: '[0]' },
    { body: '{"pin":1}', headers: { 'content-encoding': 'gzip' }, shown: '********' },
    { body: '{"pin":1', headers: FORM, shown: '********' },
    { body: 'pin: 1', headers: { 'content-type': 'text/plain' }, shown: '********' },
    { body: `"${'a'.repeat(40)}!"`, conf: { request: [json('$', { ...CARD, regex: '^(a+)+$' })] }, shown: '********' },
  ];
  for (const { body, headers, conf, logger, shown } of cases) {
    const entry = await gw.logged(
      { 'data-mask': { request: both, ...conf } },
      '/',
      { method: 'POST', headers, body },
      logger,
    );
    expect([entry.request.body, upstream.requests.at(-1).body === body]).toEqual([shown, true]);
  }

  const refusals = [
    [{ type: 'body', name: 'a', ...remove }, 'request[0].body_format` is required'],
    [json('$[', remove), 'request[0].name` cannot be used'],
    [form('a', { action: 'replace' }), 'request[0].value` is required'],
    [form('a', { ...CARD, regex: '(' }), 'request[0].regex` cannot be used'],
  ];
  for (const [rule, message] of refusals)
    expect((await gw.admin.patch('/routes/1', { plugins: { 'data-mask': { request: [rule] } } })).text).toContain(
      message,
    );
});
