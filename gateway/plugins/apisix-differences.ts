// Where APISIX 3.18 asks more of a plugin's configuration than gw does, or keeps it differently in etcd.
// Each entry comes from giving generated configurations to both. A field is a dotted path, with * for a list's entries.
import { EACH, isObject, type JsonObject, type Path, pathsLike, valueAt } from '../../src/json.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import type { Problem, Schema } from '../../src/schema/types.ts';

export interface ApisixDifference {
  /** APISIX has no such plugin. */
  readonly isAbsent?: boolean;
  /** APISIX refuses these when they are empty, which means the same as leaving them out. Inner ones come first. */
  readonly neverEmpty?: readonly string[];
  /** Lists in which APISIX refuses a repeated entry. */
  readonly sets?: readonly string[];
  /** Any other respelling that keeps the meaning. */
  respell?(conf: JsonObject): JsonObject;
  /** What APISIX asks besides, by field, and no respelling gives. */
  readonly limits?: Readonly<Record<string, Schema>>;
  /** The same, for rules across fields. */
  check?(conf: JsonObject): Problem | undefined;
  /** Its inline upstreams. */
  readonly upstreams?: string;
  /** The configurations of the plugins that it runs. */
  nested?(conf: JsonObject): { name: string; path: Path }[];
  /** Those of its `encrypt_fields` that APISIX does not decrypt. */
  readonly plainFields?: readonly string[];
  /** Fields that APISIX encrypts, although they are not secrets. */
  readonly encryptedFields?: readonly string[];
}

/** A plugin has a schema for each of these. */
export type PluginPlace = 'route' | 'credential' | 'metadata' | 'stream';

const WHOLE = { type: 'integer' } as const;
const REALM = { limits: { realm: { maxLength: 128 } } };
const CACHE_PART = { pattern: '^([^$].+|\\$\\w+)$', expected: 'a $variable, or text of two characters or more' };
const ASCII = { pattern: '^[\\x00-\\x7f]*$', expected: 'ASCII' };
const TAGS = { limits: { 'constant_tags.*': ASCII } };
const ORIGIN_LISTS = ['allow_origins_by_regex', 'allow_origins_by_metadata', 'timing_allow_origins_by_regex'];
const ORIGIN_TEXTS = ['allow_origins', 'timing_allow_origins'];
const ORIGINS = {
  pattern: '^(\\*\\*?|null|\\w+://[^,]+(,\\w+://[^,]+)*)$',
  expected: 'origins with only letters and digits in their schemes, or `null` alone',
};
const HEADER_ACTIONS = ['add', 'set', 'remove'];
const HEADER_FIELDS = [...HEADER_ACTIONS.map((action) => `headers.${action}`), 'headers'];
const LIMITER = { neverEmpty: ['redis_username'], limits: { 'redis_cluster_nodes.*': { maxLength: 100 } } };
const WITHOUT_SENTINEL = {
  ...LIMITER,
  limits: { ...LIMITER.limits, policy: { enum: ['local', 'redis', 'redis-cluster'] } },
  plainFields: ['sentinel_password'],
};

const withKey = (conf: JsonObject): JsonObject => (conf.rules ? conf : { key: 'remote_addr', ...conf });
const only = (...fields: string[]): Schema => ({
  properties: Object.fromEntries(fields.map((field) => [field, {}])),
  additionalProperties: false,
});
/** APISIX parses these lists of addresses before it resolves any reference. */
const withoutReferences = (...lists: string[]): ApisixDifference => ({
  check(conf) {
    const list = lists.find((name) => [conf[name]].flat().some((entry) => isSecretReference(String(entry))));
    return list ? { path: [list], message: 'cannot have a reference in it' } : undefined;
  },
});
const mapValues = (map: JsonObject, change: (value: unknown) => unknown): JsonObject =>
  Object.fromEntries(Object.entries(map).map(([name, value]) => [name, change(value)]));
const withoutSpaces = (origins: unknown): unknown =>
  typeof origins === 'string' && !isSecretReference(origins) ? origins.replaceAll(' ', '') : origins;
const hasActions = (headers: unknown): headers is JsonObject =>
  isObject(headers) && HEADER_ACTIONS.some((action) => typeof headers[action] === 'object');

/** Every second entry of `regex_uri` is a replacement. */
function variableInReplacement({ regex_uri: list }: JsonObject): Problem | undefined {
  const hasVariable = (text: string): boolean =>
    !isSecretReference(text) && /\$(?!\d|\{\d+\})/.test(text.replaceAll('$$', ''));
  const at = Array.isArray(list) ? list.findIndex((text, index) => index % 2 === 1 && hasVariable(String(text))) : -1;
  return at < 0 ? undefined : { path: ['regex_uri', at], message: 'can use groups such as $1, but no variables' };
}

const TRAFFIC_SPLIT: ApisixDifference = {
  upstreams: 'rules.*.weighted_upstreams.*.upstream',
  limits: { 'rules.*.weighted_upstreams': { maxItems: 20 } },
  respell(conf) {
    if (!Array.isArray(conf.rules)) return conf;
    const withVars = (rule: JsonObject): JsonObject =>
      Array.isArray(rule?.match) ? { ...rule, match: rule.match.map((match) => ({ vars: [], ...match })) } : rule;
    return { ...conf, rules: conf.rules.map(withVars) };
  },
};

const ON_ROUTES: Record<string, ApisixDifference> = {
  'azure-functions': { limits: { timeout: { minimum: 100 } } },
  'basic-auth': REALM,
  cors: {
    sets: ORIGIN_LISTS,
    respell: (conf) => ({
      ...conf,
      ...Object.fromEntries(
        ORIGIN_TEXTS.filter((field) => field in conf).map((field) => [field, withoutSpaces(conf[field])]),
      ),
    }),
    limits: Object.fromEntries([
      ...ORIGIN_LISTS.map((list) => [`${list}.*`, { maxLength: 4096 }]),
      ...ORIGIN_TEXTS.map((field) => [field, ORIGINS]),
    ]),
    check: ({ allow_credential, allow_origins = '*' }) =>
      allow_credential === true && allow_origins === '*'
        ? { path: ['allow_origins'], message: 'must name an origin with `allow_credential`, even beside other lists' }
        : undefined,
  },
  csrf: { limits: { expires: WHOLE } },
  datadog: TAGS,
  echo: { neverEmpty: ['headers'] },
  'fault-injection': { neverEmpty: ['abort.headers'] },
  'file-logger': { limits: { 'match.*': { minItems: 1 } } },
  'forward-auth': {
    neverEmpty: ['extra_headers'],
    respell: (conf) =>
      isObject(conf.extra_headers) ? { ...conf, extra_headers: mapValues(conf.extra_headers, String) } : conf,
  },
  'hmac-auth': { limits: { ...REALM.limits, 'signed_headers.*': { maxLength: 50 } } },
  'ip-restriction': withoutReferences('whitelist', 'blacklist'),
  'jwe-decrypt': { respell: (conf) => ({ header: 'Authorization', forward_header: 'Authorization', ...conf }) },
  'jwt-auth': REALM,
  'key-auth': REALM,
  'limit-conn': { ...WITHOUT_SENTINEL, respell: withKey },
  'limit-count': {
    ...LIMITER,
    check({ policy = 'local', sync_interval: interval, time_window: window, rules }) {
      if (policy !== 'local' && typeof window === 'number' && Number(interval) >= window)
        return { path: ['sync_interval'], message: 'must be less than `time_window`' };
      const keys = Array.isArray(rules) ? rules.map((rule) => valueAt(rule, ['key'])) : [];
      if (new Set(keys).size < keys.length) return { path: ['rules'], message: 'must each have a different `key`' };
      return undefined;
    },
  },
  'limit-req': WITHOUT_SENTINEL,
  'loki-logger': {
    limits: {
      headers: { additionalProperties: { minLength: 1 } },
      log_labels: { additionalProperties: { minLength: 1 } },
    },
  },
  mocking: {
    neverEmpty: ['response_headers'],
    limits: {
      delay: WHOLE,
      content_type: {
        pattern: '^(application/(json|xml)|text/(plain|html|xml))(;|$)',
        expected: 'application/json, application/xml, text/plain, text/html or text/xml',
      },
    },
  },
  'multi-auth': {
    nested: (conf) =>
      pathsLike(conf, ['auth_plugins', EACH]).flatMap((path) =>
        Object.keys(valueAt(conf, path) ?? {}).map((name) => ({ name, path: [...path, name] })),
      ),
  },
  'oas-validator': { plainFields: ['spec_url_request_headers'] },
  'openid-connect': {
    neverEmpty: ['introspection_addon_headers', 'session.redis.username'],
    limits: {
      par: only('enabled', 'endpoint', 'endpoint_auth_method'),
      dpop: only('enabled', 'signing_alg', 'private_key', 'public_jwk'),
      'session.redis.host': { minLength: 2 },
      'session.redis.keepalive_timeout': { minimum: 1000 },
    },
  },
  'pipeline-request': { isAbsent: true },
  'proxy-cache': {
    limits: {
      'cache_key.*': CACHE_PART,
      'cache_bypass.*': CACHE_PART,
      'no_cache.*': CACHE_PART,
      'cache_method.*': { enum: ['GET', 'POST', 'HEAD'] },
    },
  },
  'proxy-mirror': { limits: { host: { pattern: '^[^_]*$', expected: 'a name without "_"' } } },
  'proxy-rewrite': {
    neverEmpty: HEADER_FIELDS,
    limits: { host: { pattern: '^[0-9a-zA-Z.-]+(:\\d{1,5})?$', expected: 'a name without "_", or an IPv4 address' } },
    // Only the form with `set` takes lists and text that is not ASCII.
    respell: (conf) =>
      isObject(conf.headers) && !hasActions(conf.headers) && !Object.values(conf.headers).every(isPlainValue)
        ? { ...conf, headers: { set: conf.headers } }
        : conf,
    check(conf) {
      const { headers } = conf;
      const other = hasActions(headers) && Object.keys(headers).find((name) => !HEADER_ACTIONS.includes(name));
      if (other) return { path: ['headers', other], message: 'cannot stand beside `add`, `set` or `remove`' };
      return variableInReplacement(conf);
    },
  },
  'real-ip': withoutReferences('trusted_addresses'),
  redirect: { limits: { uri: { minLength: 2 } }, check: variableInReplacement },
  'response-rewrite': {
    neverEmpty: HEADER_FIELDS,
    limits: {
      'headers.add.*': { pattern: '^[^:]+:[^:]*[^/]$', expected: 'without a second colon or a final slash' },
      'headers.set': { additionalProperties: { type: ['string', 'number'] } },
    },
    check({ headers }) {
      const list =
        isObject(headers) && !hasActions(headers) && Object.keys(headers).find((name) => Array.isArray(headers[name]));
      return list ? { path: ['headers', list], message: 'must be one value, not a list' } : undefined;
    },
  },
  'traffic-label': {
    neverEmpty: ['rules.*.match'],
    limits: { 'rules.*.actions.*.set_headers': { additionalProperties: ASCII } },
  },
  'traffic-split': TRAFFIC_SPLIT,
  workflow: {
    nested: (conf) =>
      pathsLike(conf, ['rules', EACH, 'actions', EACH, 1]).map((path) => ({
        name: String(valueAt(conf, path.with(-1, 0))),
        path,
      })),
  },
};

const DIFFERENCES: Record<PluginPlace, Record<string, ApisixDifference>> = {
  route: ON_ROUTES,
  credential: { 'jwe-decrypt': { encryptedFields: ['key'] } },
  metadata: {
    datadog: TAGS,
    opentelemetry: { limits: { 'collector.request_timeout': WHOLE }, plainFields: ['collector.request_headers'] },
  },
  stream: {
    'ip-restriction': withoutReferences('whitelist', 'blacklist'),
    'limit-conn': {
      respell: withKey,
      limits: { conn: WHOLE, burst: WHOLE },
      check: ({ rules }) => (rules ? { path: ['rules'], message: 'is not for streams' } : undefined),
    },
    'traffic-split': TRAFFIC_SPLIT,
  },
};

export function apisixDifference(name: string, place: PluginPlace): ApisixDifference {
  return valueAt(DIFFERENCES, [place, name]) ?? {};
}

function isPlainValue(value: unknown): boolean {
  return !Array.isArray(value) && new RegExp(ASCII.pattern).test(String(value));
}
