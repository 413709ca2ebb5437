import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { cliFor } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { startGateway } from '../support/gateway.ts';
import { startEcho } from '../support/upstreams.ts';

const info = { title: 'Pet Shop', version: '1' };
const PET = { type: 'object', properties: { id: { type: 'integer' }, price: { type: 'string', example: '$uri' } } };

function openApi3(address) {
  const json = (media) => ({ description: '', content: { 'application/json': media } });
  const paths = {
    '/pets': { post: { responses: { 400: json({}), 201: json({ examples: { one: { value: { made: true } } } }) } } },
    '/pets/{id}': { get: { responses: { 200: json({ schema: { $ref: '#/components/schemas/Pet' } }) } } },
  };
  return {
    openapi: '3.1.0',
    info,
    servers: [{ url: `http://${address}/v1` }],
    paths,
    components: { schemas: { Pet: PET } },
  };
}

function swagger2(host) {
  const paths = {
    '/pets': { post: { responses: { 201: { description: '', examples: { 'application/json': { made: true } } } } } },
    '/pets/{id}': { get: { responses: { 200: { description: '', schema: { $ref: '#/definitions/Pet' } } } } },
  };
  return { swagger: '2.0', info, host, basePath: '/v1', schemes: ['http'], paths, definitions: { Pet: PET } };
}

const file = (document) => tempFile('openapi.yaml', stringify(document));

test.each([
  ['3.1', openApi3],
  ['2.0', swagger2],
])('OpenAPI %s is mocked, and then sent to its server', async (_version, documentFor) => {
  await using upstream = await startEcho();
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  const spec = file(documentFor(upstream.address));
  await gw('import openapi --mock', spec);
  expect(await gateway.request('/v1/pets', { method: 'POST' })).toMatchObject({ status: 201, json: { made: true } });
  expect((await gateway.request('/v1/pets/7')).json).toEqual({ id: expect.any(Number), price: '$uri' });
  for (const path of ['/v1/pets', '/v1/pets/7/toys']) expect((await gateway.request(path)).status).toBe(404);

  expect((await gw('import openapi', spec)).stderr).toContain('--yes');
  await gw('import openapi --yes', spec);
  expect((await gateway.request('/v1/pets/7')).json).toMatchObject({ name: 'echo', url: '/v1/pets/7' });
});

test('an import warns of security that it does not enforce, and prunes only its own routes', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/routes/mine', { uri: '/mine', plugins: {} });
  const gw = cliFor(gateway);
  const document = { ...openApi3('127.0.0.1:1'), security: [{ key: [] }] };
  expect((await gw('import openapi', file(document))).stderr).toContain('their routes are open');
  delete document.paths['/pets'];
  await gw('import openapi --prune --yes', file(document));
  const { list } = (await gateway.admin.get('/routes')).json;
  expect(list.map(({ value }) => value.id)).toEqual(['mine', 'pet-shop-get-v1-pets-id']);
});
