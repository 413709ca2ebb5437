import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOST } from './processes.js';

export const CONSUMERS = ['ann', 'bob', 'cyd', 'dee'];
export const PROTECTED = ['keyed', 'limited', 'memory', 'disk', 'gzip', 'logged'];
export const SERVER_NAME = 'soak.test';
export const keyOf = (consumer) => `key-of-${consumer}`;
export const consumerWith = (username, key) => ({ username, plugins: { 'key-auth': { key } } });

const AUTH = { 'key-auth': {} };
/** A route moves between these as it is rewritten, and must be protected throughout. */
export const PROTECTIONS = [{ plugins: AUTH }, { service_id: 'guard' }, { plugin_config_id: 'guard' }];

export function certificate(folder) {
  const request = `req -x509 -subj /CN=${SERVER_NAME} -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes`;
  execFileSync('openssl', `${request} -keyout key.pem -out cert.pem`.split(' '), { cwd: folder, stdio: 'ignore' });
  const [cert, key] = ['cert.pem', 'key.pem'].map((file) => readFileSync(join(folder, file), 'utf8'));
  return { cert, key, snis: [SERVER_NAME] };
}

/** Admin API paths and their objects. `protectedRoute` makes another version of one of the routes. */
export function makeRules({ folder, upstreams, redis, collector }) {
  const batches = { inactive_timeout: 1, buffer_duration: 2, max_retry_count: 2 };
  const plugins = {
    limited: {
      'limit-count': { count: 1e6, time_window: 10, policy: 'redis', redis_host: HOST, redis_port: redis.port },
    },
    memory: { 'proxy-cache': { cache_strategy: 'memory', cache_zone: 'memory_cache', cache_ttl: 5 } },
    disk: { 'proxy-cache': {} },
    gzip: { gzip: { types: ['text/plain'] } },
    logged: {
      'http-logger': { uri: `http://${HOST}:${collector.port}/logs`, ...batches },
      'tcp-logger': { host: HOST, port: collector.tcpPort, ...batches },
      opentelemetry: { sampler: { name: 'always_on' } },
    },
  };
  const protectedRoute = (name, protection) => ({
    uri: `/${name}/*`,
    upstream_id: 'echo',
    enable_websocket: true,
    ...protection,
    plugins: { ...plugins[name], ...protection.plugins },
  });
  const objects = {
    'ssls/soak': certificate(folder),
    'plugin_metadata/opentelemetry': { collector: { address: `${HOST}:${collector.port}` } },
    'upstreams/echo': { nodes: Object.fromEntries(upstreams.map(({ port }) => [`${HOST}:${port}`, 1])) },
    'services/guard': { plugins: AUTH },
    'plugin_configs/guard': { plugins: AUTH },
    'global_rules/all': {
      plugins: { prometheus: {}, 'response-rewrite': { headers: { set: { 'x-nonce': '$http_x_nonce' } } } },
    },
    ...Object.fromEntries(CONSUMERS.map((name) => [`consumers/${name}`, consumerWith(name, keyOf(name))])),
    ...Object.fromEntries(PROTECTED.map((name) => [`routes/${name}`, protectedRoute(name, PROTECTIONS[0])])),
    // Were a protected route missing for a moment, this one would let its requests through.
    'routes/open': { uri: '/*', upstream_id: 'echo', enable_websocket: true },
  };
  return { objects, protectedRoute };
}
