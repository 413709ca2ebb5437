import { createHmac } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tempFile } from '../../support/folders.ts';
import { keyed, startGateway, withKey } from '../../support/gateway.ts';
import { lua } from '../../support/lua.ts';
import { startEcho } from '../../support/upstreams.ts';

const MASK = '********';

function tokenSignedWith(secret, key) {
  const parts = [{ alg: 'HS256' }, { key, exp: 4_000_000_000 }];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
}

test('the masks in a dump are not served as the secrets', async () => {
  await using echo = await startEcho();
  const route = (id, more) => ({ id, uri: `/${id}`, upstream: echo.config, ...more });
  const dump = {
    routes: [
      ...['key-auth', 'basic-auth', 'jwt-auth'].map((name) => route(name, { plugins: { [name]: {} } })),
      route('csrf', { plugins: { csrf: { key: MASK } } }),
      route('vars', { vars: [['http_x_api_key', '==', MASK]] }),
      route('logs', { plugins: { 'http-logger': { uri: `http://${echo.address}`, auth_header: MASK } } }),
      route('hides', { plugins: { 'response-rewrite': { headers: { set: { 'X-Token': MASK } } } } }),
    ],
    consumers: [
      keyed(MASK, { username: 'ada' }),
      keyed('real', { username: 'bob', plugins: { 'basic-auth': { username: 'bob', password: MASK } } }),
      { username: 'cy' },
      { id: 'cy/credentials/a', plugins: { 'jwt-auth': { key: 'cy', secret: MASK } } },
    ],
  };
  await using gw = await startGateway({ rules: tempFile('apisix.json', JSON.stringify(dump)) });
  const replies = await Promise.all([
    gw.request('/key-auth', withKey(MASK)),
    gw.request('/basic-auth', { auth: `bob:${MASK}` }),
    gw.request('/jwt-auth', { headers: { authorization: tokenSignedWith(MASK, 'cy') } }),
    gw.request('/csrf'),
    gw.request('/vars', { headers: { 'x-api-key': MASK } }),
    gw.request('/key-auth', withKey('real')),
    gw.request('/logs'),
    gw.request('/hides'),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([401, 401, 401, 503, 503, 200, 200, 200]);
  const said = /key-auth\.key\S* is the mask \*{8}, as in a dump, so it admits nobody/;
  expect(gw.log()).toMatch(said);
  expect((await gw.admin.gw('/doctor')).text).toMatch(said);
});

test('a file that is refused leaves the Lua that serves as it was', async () => {
  await using echo = await startEcho();
  const running = (id, conf) => ({
    id,
    uri: `/${id}`,
    upstream: echo.config,
    plugins: { 'serverless-pre-function': conf },
  });
  const guarded = running('guarded', lua('ngx.exit(403)'));
  const rules = tempFile('apisix.json', JSON.stringify({ routes: [guarded] }));
  await using gw = await startGateway({ rules, strictRules: true });
  const patch = running('patch', { functions: ['ngx.exit = function() end return function() end'] });
  writeFileSync(rules, JSON.stringify({ routes: [guarded, patch, { id: 'wrong', uri: '/', priority: 'high' }] }));
  await expect.poll(gw.log).toContain('the old rules keep serving');
  expect((await gw.request('/guarded')).status).toBe(403);
});
