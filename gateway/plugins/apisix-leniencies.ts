// Faults that APISIX 3.18 overlooks in a plugin's configuration, and that gw can leave out without letting anyone in.
// Each entry comes from giving generated configurations to both. A pattern matches the dotted path of the faulty field.
import { type JsonObject, valueAt } from '../../src/json.ts';

export interface Leniency {
  /** Neither gateway uses these, and APISIX takes any value for them. */
  readonly unread?: RegExp;
  /** Left out if faulty, so that the default applies. */
  readonly ignored?: RegExp;
  /** Left out if empty. */
  readonly ignoredIfEmpty?: RegExp;
  /** Brought within the schema's range. */
  readonly clamped?: RegExp;
  /** On a consumer, a credential that can admit nobody. */
  readonly voidsCredential?: RegExp;
}

const REFUSAL_CODE = { ignored: /^rejected_code$/ };
const HEADER_EDITS = { ignored: /^headers\.remove\.\d+$/, ignoredIfEmpty: /^headers(\.(add|set|remove))?$/ };
const FUNCTION_CALL = { clamped: /^timeout$/ };

const OF_SENTINEL = 'sentinel_|redis_(sentinels|master_name|role|connect_timeout|read_timeout)';
/** APISIX looks at Redis's fields only under a policy that uses them. */
const UNUSED_BY_POLICY = new Map([
  ['local', /^(redis_|sentinel_|sync_interval$|key_ttl$)/],
  ['redis', new RegExp(`^(redis_cluster_|${OF_SENTINEL})`)],
  ['redis-cluster', new RegExp(`^(redis_(host|port|username|database|ssl)|${OF_SENTINEL})`)],
  ['redis-sentinel', /^redis_(cluster_|host|port)/],
]);

function limiter({ policy = 'local' }: JsonObject): Leniency {
  return {
    unread: UNUSED_BY_POLICY.get(String(policy)),
    ignoredIfEmpty: /^(rules\.\d+\.header_prefix|(limit|remaining|reset)_header)$/,
  };
}

const LENIENCIES: Record<string, Leniency | ((conf: JsonObject) => Leniency)> = {
  acl: REFUSAL_CODE,
  'aws-lambda': FUNCTION_CALL,
  'azure-functions': FUNCTION_CALL,
  'consumer-restriction': REFUSAL_CODE,
  csrf: { ignoredIfEmpty: /^name$/ },
  'error-page': { ignoredIfEmpty: /\.content_type$/ },
  'fault-injection': { clamped: /^(abort\.http_status|delay\.duration)$/ },
  'file-logger': { unread: /^max_pending_entries$/ },
  'forward-auth': { ignored: /^(request|upstream|client)_headers\.\d+$/ },
  'jwe-decrypt': { voidsCredential: /^(key|secret)$/ },
  'key-auth': { voidsCredential: /^key$/ },
  'limit-conn': limiter,
  'limit-count': limiter,
  'limit-req': limiter,
  mocking: { clamped: /^(delay|response_status)$/ },
  opa: { ignored: /^send_headers_upstream\.\d+$/ },
  'openid-connect': {
    ignored: /^introspection_addon_headers\.\d+$/,
    ignoredIfEmpty: /^(realm|session\.cookie_(name|path|domain))$/,
    clamped: /^(timeout|iat_slack|introspection_interval|refresh_session_interval|\w+_expires_(in|leeway))$/,
  },
  opentelemetry: { clamped: /\.fraction$/, ignored: /^(batch_span_processor\.\w+|collector\.request_timeout)$/ },
  'proxy-rewrite': HEADER_EDITS,
  'request-id': { clamped: /^range_id\.length$/, ignoredIfEmpty: /^header_name$/ },
  'response-rewrite': HEADER_EDITS,
  syslog: { ignored: /^(drop_limit|ssl_verify)$/ },
  'tcp-logger': { ignored: /^ssl_verify$/ },
  'uri-blocker': REFUSAL_CODE,
};

export function apisixLeniency(name: string, conf: JsonObject): Leniency {
  const found = valueAt(LENIENCIES, [name]) as (typeof LENIENCIES)[string] | undefined;
  return typeof found === 'function' ? found(conf) : (found ?? {});
}
