// Each row is something that a real APISIX 3.18 accepts or refuses differently from gw.
import { afterAll, describe, expect, test } from 'vitest';
import { createLog } from '../../../gateway/base/log.ts';
import { builtInPlugins } from '../../../gateway/plugins/built-in.ts';
import { apisixForm } from '../../../gateway/rules/apisix-form.ts';
import { apisixRefusals } from '../../../gateway/rules/apisix-refusals.ts';
import { compileStored } from '../../../gateway/rules/compiled-objects.ts';
import { Trial } from '../../../gateway/rules/trial.ts';
import { createRuntime } from '../../../gateway/server/runtime.ts';
import { resolveSettings } from '../../../gateway/settings/resolve.ts';
import { LocalState } from '../../../gateway/state/local-state.ts';
import { SharedStateServer } from '../../../gateway/state/shared-state-server.ts';
import { formatPath } from '../../../src/json.ts';

const [state, log] = [new LocalState(), createLog('error', () => {})];
const primary = {
  sharedState: new SharedStateServer([], state.keyValues, log),
  counters: (scope) => state.counters(scope),
};
const runtime = createRuntime(resolveSettings({ accessLog: 'off' }), builtInPlugins, primary, log);
const trial = new Trial(runtime.rules, 'admin');
const { registry } = trial.environment;
afterAll(async () => {
  trial.close();
  state.close();
  await runtime.close();
});

const ROUTE = { kind: 'route', id: '1' };
const nodes = { '127.0.0.1:1': 1 };
const on = (name, conf) => ({ uri: '/', plugins: { [name]: conf } });
const conn = { conn: 1, burst: 0, default_conn_delay: 1 };
const count = { count: 1, time_window: 10 };
const split = (upstream) => ({ rules: [{ weighted_upstreams: [{ upstream }] }] });
const isA = ['uri', '==', '/a'];

describe("APISIX's form", () => {
  test.each([
    ['limit-conn', conn, { ...conn, key: 'remote_addr' }],
    ['limit-conn', { disable: true }, { _meta: { disable: true } }],
    [
      'workflow',
      { rules: [{ actions: [['limit-conn', conn]] }] },
      { rules: [{ actions: [['limit-conn', { ...conn, key: 'remote_addr' }]] }] },
    ],
    ['jwe-decrypt', [], { header: 'Authorization', forward_header: 'Authorization' }],
    ['proxy-rewrite', { uri: '/a', headers: { set: {}, remove: [] } }, { uri: '/a' }],
    ['proxy-rewrite', { headers: { a: ['b', 'c'] } }, { headers: { set: { a: ['b', 'c'] } } }],
    ['forward-auth', { uri: 'http://a', extra_headers: { a: 1 } }, { uri: 'http://a', extra_headers: { a: '1' } }],
    ['cors', { allow_origins_by_regex: ['a', 'a'] }, { allow_origins_by_regex: ['a'] }],
    ['cors', { allow_origins: 'http://a, http://b' }, { allow_origins: 'http://a,http://b' }],
    ['echo', { body: 'a', _meta: { filter: ['!OR', isA] } }, { body: 'a', _meta: { filter: ['!OR', isA, isA] } }],
    ['udp-logger', { include_req_body_expr: ['OR', isA, isA] }, { include_req_body_expr: [['OR', isA, isA]] }],
    ['request-validation', { body_schema: { enum: ['or', []] } }, { body_schema: { enum: ['or', []] } }],
    [
      'traffic-split',
      split({ nodes, timeout: { read: 1 } }),
      split({ nodes, timeout: { connect: 60, send: 60, read: 1 } }),
    ],
  ])('of %s with %j', (name, written, stored) => {
    expect(apisixForm(ROUTE, on(name, written), registry)).toEqual(on(name, stored));
    expect(apisixRefusals(ROUTE, on(name, written), { registry })).toEqual([]);
  });

  test.each([
    [
      'route',
      { timeout: { read: 1 }, upstream: { nodes, timeout: { send: 2 } } },
      { timeout: { connect: 60, send: 2, read: 1 } },
    ],
    ['upstream', { nodes, type: 'chash', key: 'http_a' }, { hash_on: 'vars_combinations', key: '${http_a}' }],
    ['upstream', { nodes, type: 'chash', key: 'arg_a' }, { key: 'arg_a' }],
    ['route', { uri: '/', plugin_config_id: 1 }, { plugins: {} }],
    ['secret', { uri: '127.0.0.1:8200' }, { uri: 'http://127.0.0.1:8200' }],
  ])('of a %s with %j', (kind, written, stored) => {
    expect(apisixForm({ kind, id: '1' }, written, registry)).toMatchObject(stored);
  });
});

test.each([
  ['mocking', { response_example: 'a', delay: 0.5 }, 'object: plugins.mocking.delay'],
  ['mocking', { response_example: 'a', delay: 0.5, disable: true }, undefined],
  ['response-rewrite', { headers: { add: ['Link: http://a'] } }, 'object: plugins.response-rewrite.headers.add[0]'],
  ['limit-count', { ...count, policy: 'redis', sync_interval: 10 }, 'object: plugins.limit-count.sync_interval'],
  ['limit-req', { policy: 'redis-sentinel' }, 'object: plugins.limit-req.policy'],
  [
    'multi-auth',
    { auth_plugins: [{ 'key-auth': { realm: 'a'.repeat(129) } }] },
    'object: plugins.multi-auth.auth_plugins[0].key-auth.realm',
  ],
  ['cors', { allow_origins: 'chrome-extension://a' }, 'object: plugins.cors.allow_origins'],
  ['cors', { allow_credential: true, allow_origins_by_regex: ['a'] }, 'object: plugins.cors.allow_origins'],
  ['proxy-rewrite', { host: '[::1]:80' }, 'object: plugins.proxy-rewrite.host'],
  ['proxy-mirror', { host: 'http://a_b' }, 'object: plugins.proxy-mirror.host'],
  ['redirect', { regex_uri: ['(.*)$', '//$host$1'] }, 'object: plugins.redirect.regex_uri[1]'],
  ['proxy-rewrite', { regex_uri: ['(.*)$', '/$$a${1}'] }, undefined],
  ['pipeline-request', {}, 'plugin: plugins.pipeline-request'],
])('of %s with %j, APISIX loses the %s', (name, conf, lost) => {
  const refusals = apisixRefusals(ROUTE, on(name, conf), { registry });
  expect(refusals.map(({ loses, path }) => `${loses}: ${formatPath(path)}`)).toEqual(lost ? [lost] : []);
});

describe('a stored rule', () => {
  const compile = (value) => compileStored({ ...ROUTE, key: 'routes/1', value }, trial.environment);

  test.each([
    [{ uri: '/', upstream: { nodes, timeout: { read: 1, a: 1 }, checks: { active: {}, b: 1 } } }, 2, 'it is ignored'],
    [on('limit-count', { ...count, redis_host: '', redis_port: '6379' }), 2, 'it is ignored'],
    [on('proxy-rewrite', { headers: { remove: ['a b', 'c', 'd e'] } }), 2, 'it is ignored'],
    [on('opentelemetry', { sampler: { name: 'trace_id_ratio', options: { fraction: 2 } } }), 1, '1 is used'],
    [on('ip-restriction', { whitelist: 5, _meta: { disable: true } }), 1, 'does no harm'],
    [on('zipkin', { endpoint: 'nowhere', sample_ratio: 1 }), 1, 'does NOT run'],
  ])('that APISIX serves is served: %j', (value, faults, outcome) => {
    const { refusal, warnings } = compile(value);
    expect([refusal, warnings.filter((warning) => warning.includes(outcome)).length]).toEqual([undefined, faults]);
  });

  test.each([
    on('forward-auth', { uri: 'nowhere' }),
    on('forward-auth', { uri: 'http://a', upstream_headers: 'X-User' }),
    on('ip-restriction', { whitelist: ['nobody'] }),
    on('limit-count', { ...count, policy: 'redis', redis_host: 'aa', redis_ssl: 'true' }),
    { uri: '/', timeout: { read: 'long' }, upstream: { nodes } },
  ])('with any other fault fails closed: %j', (value) => {
    expect(compile(value).refusal.status).toBe(503);
  });
});
