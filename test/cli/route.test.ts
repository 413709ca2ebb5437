import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { startApisix } from '../support/apisix.ts';
import { cliFor } from '../support/cli.ts';
import { startGateway } from '../support/gateway.ts';
import { closedAddress, startHttp } from '../support/upstreams.ts';

test('create, list, get and delete', async () => {
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  expect(await gw('route list')).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('No routes yet'),
  });
  const created = await gw(
    'route create --id 10 --uri /a --uri /b* --host a.example --method get,post --upstream http://a:81=3 --upstream [::1] --plugin key-auth -o json',
  );
  expect(JSON.parse(created.stdout)).toMatchObject({
    uris: ['/a', '/b*'],
    host: 'a.example',
    methods: ['GET', 'POST'],
    upstream: { nodes: { 'a:81': 3, '[::1]:80': 1 } },
    plugins: { 'key-auth': {} },
  });
  await gateway.admin.put('/routes/9', { uri: '/c', name: '商店\x1b[2J', status: 0, plugins: {} });
  expect((await gw('route list')).stdout.split('\n')).toEqual([
    'ID  NAME           URI     HOST       METHODS   UPSTREAM       PLUGINS   STATUS',
    '9   商店\\u001b[2J  /c      *          *         -              -         off',
    '10  -              /a,/b*  a.example  GET,POST  a:81,[::1]:80  key-auth  on',
    '',
  ]);
  const { stdout } = await gw('route get 9');
  expect([parse(stdout).name, stdout.includes('\x1b')]).toEqual(['商店\x1b[2J', false]);
  expect((await gw('route delete 9')).code).toBe(0);
  expect(await gw('route get 9')).toMatchObject({
    code: 1,
    stderr: 'error: There is no route 9. See `gw route list`.\n',
  });
});

test('create never overwrites, and passes on warnings', async () => {
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  expect((await gw('route create --id 1 --uri first --upstream a:1')).stderr).toMatch(
    /^warning: `uri` has first, which never matches/,
  );
  expect(await gw('route create --id 1 --uri /second --upstream a:1')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already a route 1'),
  });
  expect((await gateway.admin.get('/routes/1')).json.value.uri).toBe('first');
});

test('without an id, each of several at once gets a short one that nothing has or refers to', async () => {
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  await gateway.admin.put('/upstreams/7', { nodes: {} });
  await gateway.admin.put('/routes/3', { uri: '/old', upstream_id: '7' });
  await gateway.admin.delete('/upstreams/7?force=true');
  const [upstream] = await Promise.all([
    gw('upstream create --node a:1'),
    ...['/a', '/b', '/c'].map((uri) => gw(`route create --uri ${uri} --upstream a:1`)),
  ]);
  expect(upstream.stderr).toBe('Created upstream 8.\n');
  const routes = (await gateway.admin.get('/routes')).json.list.map(({ value }) => value);
  expect(routes.map(({ id }) => id).sort()).toEqual(['3', '4', '5', '6']);
  expect(routes.map(({ uri }) => uri).sort()).toEqual(['/a', '/b', '/c', '/old']);
});

test('disabling several routes is one change, and an unknown id stops it all', async () => {
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  for (const id of ['a', 'b'])
    await gateway.admin.put(`/routes/${id}`, { uri: `/${id}`, plugins: { mocking: { response_example: id } } });
  const statuses = async () => [(await gateway.request('/a')).status, (await gateway.request('/b')).status];
  expect([(await gw('route disable a c')).code, await statuses()]).toEqual([1, [200, 200]]);
  expect([(await gw('route disable a b')).stderr, await statuses()]).toEqual(['Disabled routes a, b.\n', [404, 404]]);
  expect((await gateway.admin.gw('/history')).json.list[0].changes.map(({ id, diff }) => [id, diff.length])).toEqual([
    ['a', 1],
    ['b', 1],
  ]);
  expect([(await gw('route enable a')).code, await statuses()]).toEqual([0, [200, 404]]);
});

test('an APISIX picks the id, since it would overwrite, and has its routes disabled one by one', async () => {
  await using apisix = await startApisix();
  const gw = cliFor(apisix);
  const [id] = /\d{20}/.exec((await gw('route create --uri /a --upstream a:1')).stderr);
  expect((await gw(`route disable ${id}`)).code).toBe(0);
  expect(apisix.objects.get(`routes/${id}`).value).toMatchObject({ uri: '/a', status: 0 });
});

test('secrets are masked unless asked for', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/routes/1', {
    uri: '/',
    plugins: { 'limit-count': { count: 1, time_window: 1, redis_password: 's3cret' } },
  });
  expect((await cliFor(gateway)('route list -o json')).stdout).toContain('"redis_password": "********"');
  expect((await cliFor(gateway)('route get 1 --show-secrets')).stdout).toContain('s3cret');
});

test.each([
  ['route create --upstream a:1', 2, '--uri'],
  ['route create --uri /a', 2, 'Add --upstream'],
  ['route create --uri /a --upstream a:1/api', 2, 'has no path'],
  ['route create --uri /a --plugin limit-count={count:1}', 2, 'not JSON'],
  ['route create --uri /a --plugin limit-cuont', 1, 'did you mean `limit-count`?'],
  ['route create --uri /a --upstream 8080', 2, 'Give HOST:PORT'],
  ['route get ..', 2, 'An id has'],
  ['rout list', 2, 'Did you mean route?'],
  ['route list --key wrong', 1, 'refused the admin key'],
  ['consumer create john --key k', 1, "not for a consumer's API key. Use --key-auth instead.\n"],
  ['consumer create john --key wrong --key-auth k', 1, 'refused the admin key'],
  ['consumer create john --key test-key', 0, 'Created consumer john'],
])('%s exits with %i', async (line, code, message) => {
  await using gateway = await startGateway();
  expect(await cliFor(gateway)(line)).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
});

test('a gateway that is down, or the wrong port, gets one line with the next step', async () => {
  await using gateway = await startGateway();
  expect((await cliFor({ adminUrl: await closedAddress() })('status')).stderr).toMatch(
    /^error: No gateway is running.*gw serve.*\n$/,
  );
  expect((await cliFor({ adminUrl: gateway.url })('route get 1')).stderr).toMatch(
    /^error: .*does not answer as an Admin API.*9180.*\n$/,
  );
});

test("against APISIX's answers, list works and status says what it cannot show", async () => {
  await using apisix = await startHttp((request, response) => {
    response.setHeader('server', 'APISIX/3.18.0').end(request.url.endsWith('/routes') ? '{"total":0,"list":{}}' : '[]');
  });
  const gw = cliFor({ adminUrl: apisix.address });
  expect((await gw('route list -o yaml')).stdout).toBe('[]\n');
  expect(await gw('status')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('APISIX/3.18.0'),
    stderr: expect.stringContaining('not a gw'),
  });
});
