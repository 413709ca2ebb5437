import { expect, test } from 'vitest';
import { opa } from '../../../gateway/plugins/authentication/opa/index.ts';
import { certificate } from '../../support/certificates.ts';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

/** OPA's Data API, as its REST reference has it: an undefined document is a 200 without `result`. */
async function startOpa(documents) {
  const inputs = [];
  const server = await startHttp(async (request, response) => {
    const { input } = JSON.parse(Buffer.concat(await request.toArray()).toString());
    inputs.push(input);
    const path = request.method === 'POST' && /^\/v1\/data\/(.+)/.exec(request.url)?.[1];
    response.setHeader('content-type', 'application/json');
    try {
      response.end(JSON.stringify({ result: documents[path]?.(input) }));
    } catch ({ message }) {
      response.writeHead(500).end(JSON.stringify({ code: 'internal_error', message }));
    }
  });
  return Object.assign(server, { inputs, host: `http://${server.address}` });
}

test('the example obeys the policy, whose headers a client cannot supply', async () => {
  await using agent = await startOpa({
    shop: ({ request: { method, query } }) => ({
      allow: method === 'GET',
      headers: query.who ? { 'x-role': query.who, other: 'kept back' } : undefined,
    }),
  });
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { opa: { ...opa.example, host: agent.host } } });
  const headers = { 'x-role': 'root', X_Role: 'root' };
  for (const path of ['/?who=zo%C3%AB', '/']) await gw.request(path, { headers });
  expect((await gw.request('/', { method: 'PUT', body: 'x' })).status).toBe(403);
  expect(upstream.requests.map(({ headers }) => [headers['x-role'], headers.x_role, headers.other])).toEqual([
    [Buffer.from('zoë').toString('latin1'), undefined, undefined],
    [undefined, undefined, undefined],
  ]);
  const explained = await gw.admin.gw('/explain', { method: 'GET', url: '/' });
  expect([explained.text.includes('the OPA policy shop refuses it'), agent.inputs.length]).toEqual([true, 3]);
});

test.skipIf(lacks('openssl'))(
  'the policy sees the request, and the stored objects only where it is asked to',
  async () => {
    await using agent = await startOpa({ all: () => ({ allow: true }) });
    await using upstream = await startEcho();
    await using gw = await startGateway();
    const { cert, key } = certificate('client');
    await gw.admin.put('/consumers/zoe', keyed('k', { username: 'zoe', labels: { tier: 'gold' } }));
    await gw.admin.put('/services/s', {
      upstream: { ...upstream.config, tls: { client_cert: cert, client_key: key } },
    });
    const ask = async (more, ...request) => {
      const plugins = { 'key-auth': {}, opa: { host: `${agent.host}/`, policy: 'all', ...more } };
      await gw.admin.put('/routes/1', { uri: '/*', service_id: 's', plugins });
      expect((await gw.request(...request)).status).toBe(200);
      return agent.inputs.at(-1);
    };

    const headers = { apikey: 'k', host: 'Shop.example:81', 'X-Tag': ['a', 'b'] };
    expect(await ask({}, '/x/../caf%C3%A9?a=1&a=2+3&flag&__proto__=p', { headers })).toEqual({
      type: 'http',
      request: {
        scheme: 'http',
        method: 'GET',
        host: 'shop.example',
        port: gw.portOf('http'),
        path: '/café',
        query: JSON.parse('{"a": ["1", "2 3"], "flag": true, "__proto__": "p"}'),
        headers: expect.objectContaining({ host: 'Shop.example:81', 'x-tag': ['a', 'b'], apikey: 'k' }),
      },
      var: {
        timestamp: expect.closeTo(Date.now() / 1000, -2),
        server_addr: '127.0.0.1',
        server_port: String(gw.portOf('http')),
        remote_addr: '127.0.0.1',
        remote_port: expect.stringMatching(/^\d+$/),
      },
    });

    const input = await ask({ with_route: true, with_service: true, with_consumer: true }, '/', withKey('k'));
    const stored = async (path) => ({ ...(await gw.admin.get(path)).json.value, upstream: undefined });
    expect(input.route).toEqual(await stored('/routes/1'));
    expect(input.service).toEqual(await stored('/services/s'));
    expect(input.consumer).toEqual({ ...(await stored('/consumers/zoe')), id: 'zoe', consumer_name: 'zoe' });
    expect(JSON.stringify(input)).not.toContain('PRIVATE KEY');
  },
);

test('only `allow: true` lets a request through', async () => {
  const headers = { Location: '/login', 'Set-Cookie': ['a=1', 'b=2'], 'Content-Length': 1 };
  const cases = {
    moved: [{ allow: false, status_code: 302, headers, reason: 'über there' }, 302],
    reasoned: [{ allow: false, reason: { why: 'closed' } }, 403],
    silent: [{}, 403],
    truthy: [{ allow: 'false' }, 403],
    bare: [true, 503],
    missing: [undefined, 503],
    status: [{ allow: false, status_code: 101 }, 503],
    header: [{ allow: false, headers: { 'a b': 'c' } }, 503],
  };
  await using agent = await startOpa({
    ...Object.fromEntries(Object.entries(cases).map(([name, [result]]) => [`app/${name}`, () => result])),
    'app/conflict': () => {
      throw new Error('complete rules must not produce multiple outputs');
    },
  });
  await using stalled = await startHttp(() => {});
  await using upstream = await startEcho();
  await using gw = await startGateway();
  const ask = async (name, more = {}) => {
    const plugins = { opa: { host: agent.host, policy: `app/${name}`, ...more } };
    await gw.admin.put('/routes/1', { uri: '/*', upstream: upstream.config, plugins });
    return gw.request('/');
  };
  for (const [name, [, status]] of Object.entries(cases)) expect((await ask(name)).status, name).toBe(status);
  expect(await ask('moved')).toMatchObject({
    text: 'über there',
    headers: { location: '/login', 'set-cookie': ['a=1', 'b=2'] },
  });
  expect((await ask('reasoned')).json).toEqual({ why: 'closed' });
  expect((await ask('conflict')).status).toBe(503);
  expect((await ask('any', { host: `http://${await closedAddress()}` })).status).toBe(403);
  expect((await ask('any', { host: `http://${stalled.address}`, timeout: 20 })).status).toBe(403);
  expect(upstream.requests).toEqual([]);
  expect(gw.log()).toMatch(/should name the package.*policy is undefined.*multiple outputs/s);
});
