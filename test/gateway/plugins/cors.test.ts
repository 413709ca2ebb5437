import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const [A, B, C] = ['https://a.example', 'https://b.example:8443', 'https://a.example.evil'];
const headerFor = (gw, name, origins) =>
  Promise.all(origins.map(async (origin) => (await gw.request('/', { headers: { origin } })).headers[name]));

test.each([
  [{}, ['*', '*', '*'], undefined],
  [{ allow_origins: '**' }, [A, B, C], 'Origin'],
  [{ allow_origins: `${A}/, ${B}` }, [A, B, undefined], 'Origin'],
  [{ allow_origins: B, allow_origins_by_regex: ['^https://a\\.example$'] }, [A, undefined, undefined], 'Origin'],
  [{ allow_origins_by_metadata: ['partners', 'constructor'] }, [undefined, B, undefined], 'Origin'],
  [{ allow_origins: A, allow_origins_by_metadata: ['partners'] }, [A, B, undefined], 'Origin'],
])('%j allows %j', async (cors, expected, vary) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { cors } });
  await gw.admin.put('/plugin_metadata/cors', { allow_origins: { partners: B, others: C } });
  expect(await headerFor(gw, 'access-control-allow-origin', [A, B, C])).toEqual(expected);
  expect(await headerFor(gw, 'vary', [A, C])).toEqual([vary, vary]);
});

test('a preflight needs no key, and a refusal can be read', async () => {
  await using upstream = await startEcho();
  const cors = {
    allow_origins: A,
    allow_methods: 'PUT',
    allow_headers: '**',
    allow_credential: true,
    timing_allow_origins: B,
  };
  await using gw = await startProxyTo(upstream, { plugins: { cors, 'key-auth': {} } });
  expect(
    await gw.request('/', { method: 'OPTIONS', headers: { origin: A, 'access-control-request-headers': 'apikey' } }),
  ).toMatchObject({
    status: 200,
    headers: {
      'access-control-allow-methods': 'PUT',
      'access-control-allow-headers': 'apikey',
      'access-control-allow-credentials': 'true',
    },
  });
  expect(await gw.request('/', { headers: { origin: A } })).toMatchObject({
    status: 401,
    headers: { 'access-control-allow-origin': A },
  });
  expect(await headerFor(gw, 'timing-allow-origin', [A, B])).toEqual([undefined, B]);
  const { json } = await gw.admin.tryPut('/routes/1', {
    uri: '/',
    plugins: { cors: { ...cors, allow_methods: undefined } },
  });
  expect(json.error_msg).toContain('`plugins.cors.allow_methods` is *');
});
