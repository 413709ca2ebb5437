import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Router } from '../../../gateway/routing/router.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

/** Resolves to the id of the route that takes each request. */
async function winners(routes, requests, apisix = {}) {
  await using upstream = await startEcho();
  await using gw = await startGateway({ config: { apisix } });
  const plugins = { 'proxy-rewrite': { headers: { 'x-route': '$route_id$uri_param_id$uri_param_rest' } } };
  for (const [id, route] of Object.entries(routes))
    await gw.admin.put(`/routes/${id}`, { ...route, plugins, upstream: upstream.config });
  const found = [];
  for (const line of requests) {
    const [, method = 'GET', host, path] = /^(?:(\w+) )?([^/]*)(.*)/.exec(line);
    const response = await gw.request(path, { method, headers: { host: host || 'other.example' } });
    found.push(response.status === 200 ? response.json.headers['x-route'] : response.status);
  }
  return found;
}

test('an exact path beats a prefix, and a longer prefix a shorter one, whatever their priority', async () => {
  const routes = { all: { uri: '/*', priority: 9 }, blog: { uri: '/blog*' }, post: { uris: ['/blog/post', '/café'] } };
  const requests = ['/blog/post', '/blog/post/1', '/blog', '/blo', '/caf%C3%A9', '/Blog'];
  expect(await winners(routes, requests)).toEqual(['post', 'blog', 'blog', 'all', 'post', 'all']);
});

test('on one path the priority decides, then the age; a failed condition falls through', async () => {
  const routes = {
    old: { uri: '/a' },
    new: { uri: '/a' },
    posts: { uri: '/a', priority: 1, methods: ['POST'] },
    far: { uri: '/a', priority: 2, remote_addrs: ['192.0.2.0/24', '::1'] },
    off: { uri: '/a', priority: 3, status: 0 },
    near: { uri: '/b', remote_addr: '127.0.0.0/8' },
  };
  expect(await winners(routes, ['/a', 'POST /a', '/b', '/a/'])).toEqual(['old', 'posts', 'near', 404]);
});

test('the first * ends the fixed start, and only whole segments after it are compared', async () => {
  const routes = {
    middle: { uri: '/shops/*/orders' },
    twice: { uri: '/shops/*/items/*' },
    first: { uri: '/shops/*/orders', methods: ['PUT'], priority: 1 },
    suffix: { uri: '/img/*.png' },
    inside: { uri: '/v*/users' },
  };
  const found = {
    '/shops/7/orders': 'middle',
    '/shops/eu/orders/7/orders': 'middle',
    'PUT /shops/7/orders': 'first',
    '/shops/7/items/1/2': 'twice',
    '/shops/orders': 404,
    '/shops/7/orders/': 404,
    '/shops/7/items': 404,
    '/img/a.gif': 'suffix',
    '/v2/other': 'inside',
  };
  expect(await winners(routes, Object.keys(found))).toEqual(Object.values(found));
  const named = { r: { uri: '/files/*rest/at/:id' } };
  const withParameters = { router: { http: 'radixtree_uri_with_parameter' } };
  expect(await winners(named, ['/files/a/b/at/7', '/files/a/at/'], withParameters)).toEqual(['r7a/b', 404]);
});

test('a route with an inner * can be deleted, and hides no route for the whole prefix', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { uri: '/a/*/*', priority: 1 });
  const wider = await gw.admin.put('/routes/2', { uri: '/a/*', methods: ['PUT'], upstream: upstream.config });
  expect(wider.json.warnings).toBeUndefined();
  await gw.admin.delete('/routes/1');
  expect(await gw.statuses('/a/b/c', [{}, { method: 'PUT' }])).toEqual([404, 200]);
});

const HOST_ROUTES = {
  any: { uri: '/a' },
  wide: { uri: '/*', host: '*.example.com' },
  narrow: { uri: '/n*', host: '*.b.example.com' },
  exact: { uri: '/e*', hosts: ['A.b.example.com'] },
};

test('by default the host counts before the path', async () => {
  const requests = [
    'x.example.com/a',
    'example.com/a',
    'a.b.example.com/n',
    'A.B.example.com.:80/e',
    'a.b.example.com/z',
    'xexample.com/z',
  ];
  expect(await winners(HOST_ROUTES, requests)).toEqual(['wide', 'any', 'narrow', 'exact', 'wide', 404]);
});

test('with radixtree_uri the path counts before the host', async () => {
  expect(
    await winners(HOST_ROUTES, ['x.example.com/a', 'x.example.com/b'], { router: { http: 'radixtree_uri' } }),
  ).toEqual(['any', 'wide']);
});

test('parameters match one segment each, and only in parameter mode', async () => {
  const routes = { user: { uri: '/users/:id' }, me: { uri: '/users/me' }, files: { uri: '/users/:id/files/*rest' } };
  const requests = ['/users/7', '/users/me', '/users/', '/users/7/x', '/users/7/files/a/b', '/users/a%2Fb'];
  const router = { http: 'radixtree_uri_with_parameter' };
  expect(await winners(routes, requests, { router })).toEqual(['user7', 'me', 404, 404, 'files7a/b', 404]);
  expect(await winners(routes, ['/users/a%2fb'], { router, match_uri_encoded_slash: true })).toEqual(['usera%2Fb']);
  expect(await winners(routes, ['/users/7', '/users/:id'])).toEqual([404, 'user']);
});

test('the options for tail slashes and servlet parameters', async () => {
  const options = { delete_uri_tail_slash: true, normalize_uri_like_servlet: true };
  expect(await winners({ a: { uri: '/a/b' } }, ['/a/b/', '/a;v=1/b;x', '/x/..;/a/b'], options)).toEqual([
    'a',
    'a',
    400,
  ]);
});

test('no spelling of a path slips past a protected prefix', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  await gw.admin.put('/routes/admin', { uri: '/admin/*', upstream: upstream.config, plugins: { 'key-auth': {} } });
  const spellings = [
    '//admin/x',
    '/./admin/x',
    '/a/../admin/x',
    '/%61dmin/x',
    '/admin%2fx',
    '/a/%2e%2E/admin/x',
    '/a%2f..%2fadmin/x',
    '/a//../admin/x',
    '/admin/.',
  ];
  for (const path of spellings) expect([path, (await gw.request(path)).status]).toEqual([path, 401]);
  for (const path of ['/../admin/x', '/admin/%zz', '/a%00', '/a%'])
    expect([path, (await gw.request(path)).status]).toEqual([path, 400]);
  expect(upstream.requests).toEqual([]);
});

test.each([
  ['/a%2Fb//c%7e?x=%2f&y', '/a%2Fb//c%7e?x=%2f&y'],
  ['//x/admin/y', '/x/admin/y'],
  ['/admin/..%2fpublic%20x', '/public%20x'],
  ['/admin/%252e%252e/x', '/admin/%252e%252e/x'],
  ['/public/..\\admin', '/public/..%5Cadmin'],
])('%s reaches the upstream as %s', async (sent, received) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  expect((await gw.request(sent)).json.url).toBe(received);
});

test('after any additions and removals, the router finds exactly the routes that fit', () => {
  const path = fc.string({ unit: fc.constantFrom('a', 'b', '/'), maxLength: 5 }).map((text) => `/${text}`);
  const uri = fc.tuple(path, fc.constantFrom('', '*', '/:p', '/:p/a')).map((parts) => parts.join(''));
  const hosts = fc.subarray(['a.x', 'b.a.x', '*.x', '*.a.x', '*'], { maxLength: 2 });
  const route = fc.record({ uris: fc.uniqueArray(uri, { minLength: 1, maxLength: 2 }), hosts, removed: fc.boolean() });
  const fits = (pattern, text) =>
    new RegExp(`^${pattern.replaceAll('.', '\\.').replace('*', '.*').replace(':p', '[^/]+')}$`).test(text);

  const property = fc.property(
    fc.array(route, { maxLength: 30, size: 'max' }),
    fc.constantFrom('a.x', 'b.a.x', 'y'),
    path,
    (generated, host, asked) => {
      const router = new Router('radixtree_uri_with_parameter');
      const routes = generated.map((one, age) => ({ ...one, id: String(age), age, priority: 0 }));
      for (const one of routes) router.add(one);
      for (const one of routes) if (one.removed) router.remove(one);
      const expected = routes.filter(
        (one) =>
          !one.removed &&
          one.uris.some((u) => fits(u, asked)) &&
          (one.hosts.length === 0 || one.hosts.some((h) => fits(h, host))),
      );
      expect(new Set(router.find(host, asked).map((found) => found.route))).toEqual(new Set(expected));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
