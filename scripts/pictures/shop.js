// A gateway with a small shop's rules, real upstreams and some traffic, part of it failing, for the UI to show.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { freePort } from '../free-port.js';
import { spawnGateway } from '../spawn-gateway.js';

const KEY = 'picture-key';
const TICK_MS = 100;

async function startUpstream(slowestMs, healthStatus = 200) {
  const server = createServer((request, response) => {
    response.writeHead(request.url === '/health' ? healthStatus : request.url.endsWith('/0') ? 500 : 200, {
      'content-type': 'application/json',
    });
    setTimeout(() => response.end('{"id": 7, "status": "shipped"}\n'), Math.random() ** 3 * slowestMs);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.unref();
}

function rulesFor([a, b, sick, search, closed]) {
  const quota = (count) => ({ 'limit-count': { count, time_window: 10, rejected_code: 429, key: 'consumer_name' } });
  const checks = { active: { http_path: '/health', unhealthy: { http_failures: 1 } } };
  return {
    'upstreams/orders': { nodes: { [a]: 2, [b]: 1, [sick]: 1 }, checks },
    'upstreams/catalogue': { nodes: { [search]: 1 }, checks },
    'upstreams/payments': { nodes: { [closed]: 1 } },
    'services/shop': { upstream_id: 'orders', plugins: { 'key-auth': {}, ...quota(1000) } },
    'consumer_groups/partners': { plugins: quota(40) },
    'consumers/mobile-app': { username: 'mobile-app', plugins: { 'key-auth': { key: 'mobile-key' } } },
    'consumers/reseller': {
      username: 'reseller',
      group_id: 'partners',
      plugins: { 'key-auth': { key: 'reseller-key' } },
    },
    'global_rules/1': { plugins: { prometheus: {} } },
    'routes/1': { name: 'orders', uri: '/orders/*', service_id: 'shop', plugins: { ...quota(500), cors: {} } },
    'routes/2': { name: 'cart', uri: '/cart', methods: ['GET', 'POST'], service_id: 'shop' },
    'routes/3': {
      name: 'products',
      uri: '/products/*',
      methods: ['GET'],
      upstream_id: 'catalogue',
      plugins: { cors: {} },
    },
    'routes/4': {
      name: 'search',
      uri: '/search',
      upstream_id: 'catalogue',
      plugins: { 'proxy-rewrite': { uri: '/v2/search' } },
    },
    'routes/5': { name: 'old shop', uri: '/store/*', plugins: { redirect: { uri: '/products/', ret_code: 301 } } },
    'routes/6': { name: 'reviews', uri: '/reviews/*', status: 0, plugins: { mocking: { response_example: '[]' } } },
    'routes/7': { name: 'checkout', uri: '/checkout', upstream_id: 'payments' },
  };
}

export async function startShop(home) {
  const servers = await Promise.all([startUpstream(30), startUpstream(30), startUpstream(0, 500), startUpstream(90)]);
  const gateway = await spawnGateway({ home, args: ['--admin-key', KEY] });
  const ports = [...servers.map((server) => server.address().port), await freePort()];
  for (const [path, value] of Object.entries(rulesFor(ports.map((port) => `127.0.0.1:${port}`)))) {
    const options = { method: 'PUT', headers: { 'x-api-key': KEY }, body: JSON.stringify(value) };
    const response = await fetch(`${gateway.adminUrl}/apisix/admin/${path}`, options);
    if (!response.ok) throw new Error(`PUT ${path}: ${await response.text()}`);
  }
  const any = (...choices) => choices[Math.floor(Math.random() * choices.length)];
  const traffic = setInterval(() => {
    for (let count = 4 + 3 * Math.sin(Date.now() / 4000) * Math.random(); count > 0; count--) {
      const id = Math.floor(Math.random() * 40);
      const path = any(
        `/orders/${id}`,
        `/orders/${id}`,
        `/orders/${id}`,
        '/cart',
        `/products/${id}`,
        `/products/${id}`,
        '/search?q=tea',
        any('/cart', '/checkout'),
      );
      fetch(gateway.proxyUrl + path, { headers: { apikey: any('mobile-key', 'mobile-key', 'reseller-key') } })
        .then((response) => response.arrayBuffer())
        .catch(() => {});
    }
  }, TICK_MS);
  return {
    ...gateway,
    key: KEY,
    stop() {
      clearInterval(traffic);
      return gateway.stop();
    },
  };
}
