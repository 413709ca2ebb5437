// The rows of docs/compatibility.md that are about one plugin, each with the configurations that it touches.
import { type JsonObject, pathsLike } from '../json.ts';
import { OBSERVERS } from '../resources/observers.ts';
import type { Remark } from './findings.ts';

export interface PluginDifference extends Omit<Remark, 'code'> {
  readonly plugins: readonly string[];
  /** Without it, every use of the plugin. */
  touches?(conf: JsonObject): boolean;
}

const LIMITERS = ['limit-count', 'limit-req', 'limit-conn'];
const COMPARE = 'Run `gw migrate compare` on traffic that reaches these.';
const isOnRedis = ({ policy }: JsonObject): boolean => String(policy).startsWith('redis');
const has = (conf: JsonObject, field: string): boolean => pathsLike(conf, field.split('.')).length > 0;
const SPLIT_UPSTREAM = 'rules.*.weighted_upstreams.*.upstream';

const PLUGIN_DIFFERENCES: readonly PluginDifference[] = [
  {
    plugins: LIMITERS,
    touches: isOnRedis,
    severity: 'warning',
    problem:
      'gw keeps its own counters in Redis. Quotas start afresh, and while both serve, a client has one with each.',
    fix: 'Keep the overlap short, or switch where a long window ends.',
  },
  {
    plugins: ['limit-count'],
    touches: (conf) => !isOnRedis(conf) && Number(conf.time_window) >= 600,
    severity: 'note',
    problem: 'Long quotas that are counted in memory start afresh on gw, as after a restart of APISIX.',
    fix: 'If that matters, switch where a window ends.',
  },
  {
    plugins: ['openid-connect'],
    touches: ({ bearer_only }) => bearer_only !== true,
    severity: 'warning',
    problem: "gw cannot read APISIX's openid-connect cookies. Users log in again, and a login must end where it began.",
    fix: 'Move these routes all at once, or have the load balancer keep each client on one side.',
  },
  {
    plugins: ['openid-connect'],
    touches: (conf) => conf.accept_none_alg === true || has(conf, 'public_key') || conf.use_jwks === true,
    severity: 'note',
    problem: 'openid-connect takes no bearer token that is unsigned, or even a moment past its `exp`.',
    fix: 'Make sure that clients renew their tokens in time.',
  },
  {
    plugins: ['proxy-cache'],
    severity: 'warning',
    problem: 'The cache starts empty. It keeps routes and credentials apart, and a hit still passes every limiter.',
    fix: 'Move traffic gradually, so that the upstreams can carry the misses. See docs/caching.md.',
  },
  {
    plugins: ['proxy-control'],
    touches: ({ request_buffering }) => request_buffering !== false,
    severity: 'warning',
    problem: 'proxy-control holds a request body in memory, up to 16 MiB, where nginx writes it to a file.',
    fix: 'For larger uploads, set `request_buffering: false`.',
  },
  {
    plugins: ['jwt-auth'],
    touches: (conf) => has(conf, 'claims_to_verify.*'),
    severity: 'note',
    problem: 'jwt-auth refuses a token that lacks a claim of `claims_to_verify`.',
    fix: 'List only the claims that your tokens have.',
  },
  {
    plugins: ['hmac-auth'],
    touches: (conf) => !has(conf, 'key_id'),
    severity: 'note',
    problem: 'hmac-auth refuses a signature that lists a header twice, or one that the request lacks.',
    fix: 'Try each kind of client once.',
  },
  {
    plugins: ['forward-auth'],
    touches: ({ allow_degradation }) => allow_degradation === true,
    severity: 'note',
    problem: 'forward-auth degrades only for an outage, not for a call that the request itself could have broken.',
    fix: 'Expect refusals for such requests.',
  },
  {
    plugins: ['opa'],
    severity: 'note',
    problem: 'opa admits a request only for `allow: true`, where APISIX takes any value but false.',
    fix: 'Have the policy answer with a boolean.',
  },
  {
    plugins: ['real-ip'],
    touches: ({ source }) => source !== 'http_x_forwarded_for',
    severity: 'note',
    problem: 'real-ip takes the last entry if its `source` holds a list.',
    fix: 'Nothing, if the source holds one address.',
  },
  {
    plugins: ['proxy-rewrite'],
    touches: (conf) => /\$[a-z{]/.test(String(conf.uri ?? '')) || conf.use_real_request_uri_unsafe === true,
    severity: 'note',
    problem: 'proxy-rewrite escapes what it takes from the client, and refuses a path with dot segments.',
    fix: COMPARE,
  },
  {
    plugins: ['uri-blocker'],
    severity: 'note',
    problem: 'uri-blocker also tries the decoded URI, so it may block more.',
    fix: COMPARE,
  },
  {
    plugins: ['request-validation', 'oas-validator'],
    severity: 'note',
    problem: 'The validators pass a body on as it came, with no `default` filled in, and refuse one that is ambiguous.',
    fix: 'See docs/validation.md.',
  },
  {
    plugins: ['request-validation'],
    touches: (conf) => /"(format|default)":/.test(JSON.stringify(conf)),
    severity: 'warning',
    problem: "request-validation checks a schema's `format`, and fills in no `default`.",
    fix: 'Remove a `format` that clients do not keep to, and have the upstream supply its own defaults.',
  },
  {
    plugins: ['traffic-split'],
    touches: (conf) => has(conf, SPLIT_UPSTREAM),
    severity: 'note',
    problem: 'An upstream written in traffic-split heeds `checks` and `retries`, and times out after 60 s, not 15.',
    fix: 'Give it a `timeout` to keep the 15 s.',
  },
  {
    plugins: ['api-breaker'],
    severity: 'note',
    problem: 'api-breaker counts for each object that has it, and not while it is open.',
    fix: 'Check that the thresholds suit all the paths of a route together.',
  },
  {
    plugins: ['proxy-mirror'],
    severity: 'note',
    problem: "proxy-mirror's copies carry X-Gw-Call-Depth, and are dropped when the mirror falls behind.",
    fix: 'Do not count on the mirror to see every request.',
  },
  {
    plugins: ['gzip'],
    severity: 'note',
    problem: 'gzip compresses any status with a body, not only 200, 403 and 404, and heeds `no-transform`.',
    fix: 'Nothing, for clients that keep to their Accept-Encoding.',
  },
  {
    plugins: ['aws-lambda'],
    touches: (conf) => has(conf, 'authorization.iam'),
    severity: 'note',
    problem: "aws-lambda with `iam` always signs, in place of the client's Authorization.",
    fix: 'Remove `iam` if the clients sign for themselves.',
  },
  {
    plugins: [...OBSERVERS].filter((name) => /-logger$|^syslog$/.test(name)),
    severity: 'note',
    problem: 'Log entries have credentials masked.',
    fix: 'If a reader of the log needs one, see docs/observability.md.',
  },
  {
    plugins: ['tcp-logger', 'syslog'],
    touches: (conf) => conf.tls === true && conf.ssl_verify !== false,
    severity: 'warning',
    problem: "tcp-logger and syslog check the collector's certificate, and deliver nothing if it is not trusted.",
    fix: 'Name its CA in apisix.ssl.ssl_trusted_certificate, or set `ssl_verify: false`.',
  },
  {
    plugins: ['file-logger'],
    touches: ({ path }) => typeof path === 'string' && !/^[/$]/.test(path),
    severity: 'warning',
    problem: "file-logger's relative `path` starts beside config.yaml, not in APISIX's folder.",
    fix: 'Write the whole path, or point the log shipper at the new place.',
  },
  {
    plugins: ['prometheus'],
    severity: 'note',
    problem: 'Metrics start from zero, have a cap on their series, and lack those of shared dictionaries and LLMs.',
    fix: "Add gw's metrics port to the scrape targets, and check the alerts that use the missing ones.",
  },
  {
    plugins: ['zipkin'],
    severity: 'note',
    problem: "A route's zipkin replaces a global rule's, and its `proxy` span is a client span.",
    fix: 'Check the queries that select spans by kind.',
  },
];

export function differencesOf(plugin: string, conf: JsonObject): PluginDifference[] {
  return PLUGIN_DIFFERENCES.filter(({ plugins, touches }) => plugins.includes(plugin) && (touches?.(conf) ?? true));
}
