import { expect, test } from 'vitest';
import { runGw } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { startGateway, withKey } from '../support/gateway.ts';
import { startEcho } from '../support/upstreams.ts';

const importing = (text) => runGw(['import', 'openapi', tempFile('api.yaml', text), '-o', 'json']);

test("an import honours x-adc-* at each level, and names what it doesn't", async () => {
  await using echo = await startEcho();
  const { stdout, stderr } = await importing(`openapi: 3.0.3
info: {title: Shop}
security: [{key: []}]
servers:
  - {url: "http://${echo.address}/v1", x-adc-upstream-node-defaults: {weight: 7}}
x-adc-name: The shop
x-adc-labels: {team: a}
x-adc-plugins: {key-auth: {header: other}}
x-adc-plugin-key-auth: {}
x-adc-upstream-defaults: {retries: 2}
x-adc-lables: {}
paths:
  /items/{id}:
    x-adc-route-defaults: {vars: [[arg_a, "==", "1"]]}
    x-adc-plugin-response-rewrite: {status_code: 201}
    get: {x-adc-name: item, x-adc-upstream-defaults: {retries: 3}}
  /old:
    get:
      x-adc-service-defaults: {path_prefix: /legacy, strip_path_prefix: true}
`);
  expect(stderr.trim().split('\n')).toEqual([expect.stringMatching(/:11:1: `x-adc-lables` .*`x-adc-labels`/)]);
  const rules = JSON.parse(stdout);
  expect(rules.services[0]).toMatchObject({
    name: 'The shop',
    labels: { team: 'a', openapi: 'shop' },
    upstream: { retries: 2, nodes: [{ weight: 7 }] },
  });
  expect(rules.routes[0]).toMatchObject({ name: 'item', upstream: { retries: 3 } });
  const consumers = [{ username: 'ada', plugins: { 'key-auth': { key: 'k' } } }];
  await using gw = await startGateway({ rules: tempFile('apisix.json', JSON.stringify({ ...rules, consumers })) });
  expect(await gw.statuses('/v1/items/1?a=1', [{}, withKey('k')])).toEqual([201, 201]);
  expect((await gw.request('/v1/items/1?a=1')).text).toContain('Missing API key');
  for (const path of ['/v1/items/1', '/v1/items/1/2?a=1']) expect((await gw.request(path)).status).toBe(404);
  expect((await gw.request('/legacy/old')).status).toBe(401);
  expect((await gw.request('/legacy/old', withKey('k'))).json.url).toBe('/old');
});

test('an x-adc-plugins that is no object stops the import', async () => {
  const { code, stderr } = await importing('openapi: 3.0.3\nx-adc-plugins: key-auth\npaths: {/a: {get: {}}}');
  expect([code, stderr]).toEqual([1, expect.stringContaining(':2:1: `x-adc-plugins` must be an object')]);
});

test('strip_path_prefix works beside a proxy-rewrite, and without a prefix', async () => {
  await using echo = await startEcho();
  const upstream = echo.config;
  const rewriting = (conf) => ({ 'proxy-rewrite': conf });
  const routes = [
    { name: 'a', uris: ['/a'] },
    { name: 'b', uris: ['/b'], plugins: rewriting({ method: 'PUT' }) },
    { name: 'c', uris: ['/c'], plugins: rewriting({ uri: '/own' }) },
  ];
  const services = [
    { id: 's', upstream, path_prefix: '/p', strip_path_prefix: true, plugins: rewriting({ host: 'a.test' }), routes },
    { id: 'bare', upstream, strip_path_prefix: true },
  ];
  const file = { services, routes: [{ id: 'd', uri: '/d', service_id: 'bare' }] };
  await using gw = await startGateway({ rules: tempFile('adc.json', JSON.stringify(file)) });
  const replies = await Promise.all(['/p/a', '/p/b', '/p/c', '/d'].map((path) => gw.request(path)));
  expect(replies.map(({ json }) => json.url)).toEqual(['/a', '/b', '/own', '/d']);
  expect(gw.log()).toContain('`strip_path_prefix` has no effect here');
});
