import { expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

const pipe = (gw, ...addresses) =>
  gw.admin.put('/routes/1', {
    uri: '/',
    plugins: { 'pipeline-request': { nodes: addresses.map((address) => ({ url: `http://${address}/` })) } },
  });

test("the first node gets the request, and each later one the last response's body", async () => {
  await using first = await startEcho();
  await using middle = await startHttp((request, response) =>
    request.pipe(response.setHeader('content-type', 'text/x-cart')),
  );
  await using last = await startEcho();
  await using gw = await startGateway();
  await pipe(gw, first.address, middle.address, last.address);
  const { json } = await gw.request('/?a=1', { method: 'PUT', body: 'é', headers: { authorization: 'k' } });
  expect([json.method, json.url, json.headers['content-type'], json.headers.authorization]).toEqual([
    'POST',
    '/',
    'text/x-cart',
    undefined,
  ]);
  expect(JSON.parse(json.body)).toMatchObject({
    method: 'PUT',
    url: '/?a=1',
    body: 'é',
    headers: { authorization: 'k' },
  });
});

test('an error ends the pipeline, as does a node that is down, or a loop', async () => {
  await using failing = await startHttp((_request, response) =>
    response.writeHead(404, { why: 'none' }).end('no cart'),
  );
  await using last = await startEcho();
  await using gw = await startGateway();
  await pipe(gw, failing.address, last.address);
  expect(await gw.request('/')).toMatchObject({ status: 404, text: 'no cart', headers: { why: 'none' } });
  const down = await closedAddress();
  await pipe(gw, down, last.address);
  expect([(await gw.request('/')).status, gw.log()]).toEqual([500, expect.stringContaining(`url=http://${down}/`)]);
  await pipe(gw, new URL(gw.url).host, last.address);
  expect([(await gw.request('/')).status, last.requests]).toEqual([508, []]);
});

test('neither a part of a body nor a redirect is passed on as data', async () => {
  await using first = await startEcho();
  await using moved = await startHttp((_request, response) => response.writeHead(302, { location: '/in' }).end());
  await using last = await startEcho();
  await using gw = await startGateway();
  await pipe(gw, moved.address, last.address);
  expect([(await gw.request('/')).headers.location, last.requests]).toEqual(['/in', []]);
  await pipe(gw, first.address, last.address);
  await gw.request('/', { headers: { range: 'bytes=0-2', 'if-none-match': '"a"' } });
  expect(Object.keys(first.requests[0].headers).join()).not.toMatch(/range|if-none/);
});
