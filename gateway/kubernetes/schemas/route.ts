// ApisixRoute. One schema serves every version, since an API server hands an object out under any of them.
import { host, ipRange, METHODS, port } from '../../../src/resources/schemas/common.ts';
import type { Written } from '../../../src/schema/types.ts';
import { classed, closed, count, flag, listOf, name, oneOf, plugins, portOrName, text, timeouts } from './common.ts';

export const routePath = { type: 'string', pattern: '^[/*]', expected: 'a path that starts with /' } as const;

const backend = closed(
  {
    serviceName: name,
    servicePort: portOrName,
    resolveGranularity: oneOf('endpoint', 'endpoints', 'service'),
    subset: text,
    weight: count,
  },
  'serviceName',
  'servicePort',
);

const expression = closed(
  {
    subject: closed({ scope: oneOf('Header', 'Query', 'Cookie', 'Path', 'Variable', 'Body'), name: text }, 'scope'),
    op: oneOf(
      'Equal',
      'NotEqual',
      'GreaterThan',
      'GreaterThanEqual',
      'LessThan',
      'LessThanEqual',
      'In',
      'NotIn',
      'RegexMatch',
      'RegexNotMatch',
      'RegexMatchCaseInsensitive',
      'RegexNotMatchCaseInsensitive',
    ),
    value: { type: ['integer', 'string'] },
    set: listOf({ type: ['integer', 'string'] }),
  },
  'subject',
  'op',
);

const match = closed(
  {
    paths: { ...listOf(routePath), minItems: 1 },
    hosts: listOf(host),
    methods: listOf(oneOf(...METHODS)),
    remoteAddrs: listOf(ipRange),
    exprs: listOf(expression),
    filter_func: text,
  },
  'paths',
);

export const AUTH_PLUGINS = {
  basicAuth: 'basic-auth',
  keyAuth: 'key-auth',
  jwtAuth: 'jwt-auth',
  hmacAuth: 'hmac-auth',
  ldapAuth: 'ldap-auth',
  wolfRBAC: 'wolf-rbac',
} as const;
export type AuthType = keyof typeof AUTH_PLUGINS;
export const AUTH_TYPES = Object.keys(AUTH_PLUGINS) as AuthType[];

export const byAuthType = <const S>(schema: S) =>
  Object.fromEntries(AUTH_TYPES.map((type) => [type, schema])) as Record<AuthType, S>;

const httpRule = closed(
  {
    name,
    priority: { type: 'integer' },
    match,
    backend,
    backends: listOf(backend),
    upstreams: listOf(closed({ name, weight: count }, 'name')),
    timeout: timeouts,
    websocket: flag,
    plugins,
    plugin_config_name: text,
    plugin_config_namespace: text,
    authentication: closed({ enable: flag, type: oneOf(...AUTH_TYPES), ...byAuthType({ type: 'object' }) }),
  },
  'name',
  'match',
);

const streamRule = closed(
  {
    name,
    protocol: oneOf('TCP', 'UDP', 'tcp', 'udp'),
    match: closed({ ingressPort: port, host }, 'ingressPort'),
    backend,
    plugins,
  },
  'name',
  'match',
  'backend',
);

const firstFormPath = closed({ path: routePath, backend, plugins }, 'path', 'backend');
const firstFormRule = closed({ host, http: closed({ paths: listOf(firstFormPath) }, 'paths') }, 'http');

export const apisixRouteSpec = closed({
  ...classed,
  rules: listOf(firstFormRule),
  http: listOf(httpRule),
  tcp: listOf(streamRule),
  stream: listOf(streamRule),
});

export type WrittenBackend = Written<typeof backend>;
export type Expression = Written<typeof expression>;
export type HttpRule = Written<typeof httpRule>;
export type StreamRule = Written<typeof streamRule>;
export type FirstFormPath = Written<typeof firstFormPath>;
