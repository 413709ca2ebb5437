import { expect, test } from 'vitest';
import { definePlugin, fromBytes } from '../../../gateway/plugins/api.ts';
import { acl } from '../../../gateway/plugins/security/acl/index.ts';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const claimsFromHeader = definePlugin({
  name: 'claims',
  priority: 2599,
  schema: { type: 'object' },
  compile: () => ({
    rewrite: ({ headers, locals }) => void locals.set('external_user', JSON.parse(fromBytes(headers.get('claims')))),
  }),
});

test("goes by a consumer's labels", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { acl: acl.example } });
  expect(await gw.request('/')).toMatchObject({ status: 401, json: { message: 'Missing authentication.' } });
  expect((await gw.admin.gw('/explain', { method: 'GET', url: '/' })).json.outcome.status).toBe(401);

  await gw.admin.patch('/routes/1/plugins', { 'key-auth': {}, acl: acl.example });
  for (const [labels, status] of [
    [{ team: 'platform' }, 200],
    [{ team: 'sales,security' }, 200],
    [{ team: '["sales","platform"]' }, 200],
    [{ team: '["sales,platform"]' }, 403],
    [{ team: 'platforms' }, 403],
    [{ team: 'platform', role: 'admin,guest' }, 403],
    [{ team: 'platform', role: '[guest]' }, 403],
    [undefined, 403],
  ]) {
    await gw.admin.put('/consumers/ada', keyed('a', { labels }));
    expect((await gw.request('/', withKey('a'))).status, JSON.stringify(labels)).toBe(status);
  }
  expect((await gw.request('/', withKey('a'))).json).toEqual({ message: 'The consumer is forbidden.' });
});

test("goes by an external user's claim", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, { plugins: [claimsFromHeader] });
  const reading = (field, parser, separator) => ({
    allow_labels: { team: ['öps', '7'] },
    external_user_label_field: field,
    external_user_label_field_key: 'team',
    external_user_label_field_parser: parser,
    external_user_label_field_separator: separator,
  });
  const denying = { deny_labels: { groups: ['guest'] }, rejected_code: 404 };
  for (const [conf, claims, status] of [
    [{ allow_labels: { groups: ['ops'] } }, { groups: ['dev', 'ops'] }, 200],
    [{ allow_labels: { team: ['ops'] } }, { groups: ['ops'], team: 'ops' }, 403],
    [reading('https://example.com/roles'), { 'https://example.com/roles': 'dev, öps' }, 200],
    [reading('realm.roles'), { realm: { roles: [7] } }, 200],
    [reading('$..roles'), { a: { roles: ['dev'] }, b: { roles: ['öps'] } }, 200],
    [reading('scope', 'segmented_text', '\\s|;'), { scope: 'dev;x öps' }, 200],
    [reading('scope', 'segmented_text', ';'), { scope: 'dev,öps' }, 403],
    [reading('scope', 'json'), { scope: '["öps"]' }, 200],
    [reading('scope', 'table'), { scope: 'öps' }, 403],
    [denying, {}, 200],
    [denying, { groups: 'guest' }, 404],
    [{ ...denying, external_user_label_field_parser: 'json' }, { groups: ['guest'] }, 404],
  ]) {
    expect((await gw.admin.patch('/routes/1/plugins', { claims: {}, acl: conf })).status).toBe(200);
    const headers = { claims: Buffer.from(JSON.stringify(claims)).toString('latin1') };
    expect((await gw.request('/', { headers })).status, JSON.stringify([conf, claims])).toBe(status);
  }

  const signIn = 'return function(_, ctx) ctx.external_user = {} ctx.external_user.groups = { ctx.var.arg_as } end';
  await gw.admin.patch('/routes/1/plugins', { 'serverless-pre-function': { functions: [signIn] }, acl: denying });
  expect([(await gw.request('/?as=dev')).status, (await gw.request('/?as=guest')).status]).toEqual([200, 404]);

  const explained = await gw.admin.gw('/explain', { method: 'GET', url: '/' });
  expect(explained.json.outcome.kind).toBe('proxied');
  expect(explained.text).toContain("acl goes by the caller's labels");

  for (const [conf, cause] of [
    [reading('scope', 'segmented_text'), 'separator` is required'],
    [reading('scope', 'segmented_text', '|'), 'matches empty text'],
    [reading('$..(['), 'external_user_label_field` cannot be used'],
  ])
    expect((await gw.admin.patch('/routes/1/plugins', { acl: conf })).json.error_msg).toContain(cause);
});
