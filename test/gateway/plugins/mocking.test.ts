import { expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';
import { exchangeBytes } from '../../support/http.ts';

async function mock(mocking) {
  const gw = await startGateway();
  await gw.admin.put('/routes/1', { uri: '/*', plugins: { mocking } });
  return gw;
}

test('an example wins, with its variables, status and headers', async () => {
  await using gw = await mock({
    response_example: 'é $arg_name \\$5',
    response_schema: { type: 'object' },
    response_status: 418,
    content_type: '',
    response_headers: { 'X-Route': '$route_id', 'Content-Length': 1 },
    delay: 0.01,
  });
  expect(await gw.request('/?name=zo%C3%AB')).toMatchObject({
    status: 418,
    text: 'é zoë $5',
    headers: { 'content-type': 'application/json;charset=utf8', 'x-route': '1', 'x-mock-by': 'APISIX/3.18.0' },
  });
});

test('a schema gives its examples, and new values of the type for the rest', async () => {
  const properties = {
    word: { type: 'string' },
    ratio: { type: 'number' },
    on: { type: 'boolean', example: false },
    sizes: { type: 'array', items: { type: 'integer', example: 7.5 } },
  };
  await using gw = await mock({ response_schema: { type: 'object', properties } });
  const bodies = await Promise.all(Array.from({ length: 5 }, async () => (await gw.request('/')).json));
  expect(bodies[0]).toEqual({
    word: expect.any(String),
    ratio: expect.any(Number),
    on: false,
    sizes: expect.arrayContaining([7]),
  });
  expect(new Set(bodies.map(({ ratio }) => ratio)).size).toBeGreaterThan(1);
});

test('an XML content type gets XML', async () => {
  await using gw = await mock({
    content_type: 'text/xml',
    response_schema: { properties: { '1 a': { type: 'string', example: '<&' } } },
  });
  expect((await gw.request('/')).text).toBe('<data><_1_a>&#60;&#38;</_1_a></data>');
});

test('a status that allows no body gets none', async () => {
  await using gw = await mock({ response_status: 204, response_example: 'body' });
  expect(await exchangeBytes(gw.url, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n')).toMatch(
    /^HTTP\/1.1 204 .*\r\n\r\n$/s,
  );
});
