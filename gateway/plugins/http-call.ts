// What the plugins that call another service have in common.
import {
  encodeIllegal,
  errorReply,
  type Field,
  FRAMING_ROLES,
  HeaderList,
  HeaderName,
  invalid,
  type PluginSetup,
  type Reply,
  type RequestContext,
  type WithDefaults,
} from './api.ts';

export const callFields = {
  timeout: {
    type: 'integer',
    minimum: 1,
    maximum: 3_600_000,
    default: 3000,
    description: 'Milliseconds for the whole call.',
  },
  ssl_verify: { type: 'boolean', default: true, description: "Whether to check the service's certificate." },
  keepalive: { type: 'boolean', default: true, description: 'Whether to reuse connections.' },
  keepalive_timeout: {
    type: 'integer',
    minimum: 1000,
    default: 60000,
    description: 'Milliseconds that an unused connection is kept.',
  },
  keepalive_pool: {
    type: 'integer',
    minimum: 1,
    default: 5,
    description: 'Has no effect: every connection is kept for that time.',
  },
} as const;

/** For a body that is passed on whole. */
export const MAX_BODY_BYTES = 64 * 1024 * 1024;
export const BODY_HEADERS = ['content-type', 'content-encoding'];

/** Counts calls within calls: a service may be a route of this gateway, and may lead back to its caller. */
const DEPTH = new HeaderName('X-Gw-Call-Depth');
const MAX_DEPTH = 8;
const LOOP_DETECTED = 508;
const REAL_IP = new HeaderName('X-Real-IP');
const FORWARDED_FOR = new HeaderName('X-Forwarded-For');

export function compileCall(
  field: string,
  address: string,
  conf: WithDefaults<{ type: 'object'; properties: typeof callFields }>,
) {
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address))
    throw invalid([field], 'must be a URL such as http://127.0.0.1:8081/path');
  const url = new URL(address);
  if (url.username !== '' || url.password !== '')
    throw invalid([field], 'must not have a user name or password; send credentials in a header');
  return { url, timeoutMs: conf.timeout, verify: conf.ssl_verify, idleMs: conf.keepalive ? conf.keepalive_timeout : 0 };
}

const depthOf = ({ headers }: RequestContext): number => Math.max(0, Number(headers.get(DEPTH.key)) || 0);

export const nextDepth = (context: RequestContext): Field => DEPTH.with(depthOf(context) + 1);

export const isNestedTooDeeply = (context: RequestContext): boolean => depthOf(context) >= MAX_DEPTH;

export function refuseLoop(context: RequestContext, { log, owner }: PluginSetup): Reply | undefined {
  if (!isNestedTooDeeply(context)) return undefined;
  log.warn("calls are nested too deeply, as when a plugin's call leads back to itself", {
    rule: owner,
    client: context.peer.remoteAddress,
  });
  return errorReply(LOOP_DETECTED);
}

/** Every call starts from these, for `refuseLoop` to work. */
export function callHeaders(context: RequestContext): HeaderList {
  const headers = new HeaderList();
  headers.append(nextDepth(context));
  return headers;
}

/** The client's headers as an upstream would get them. */
export function clientHeaders(context: RequestContext): HeaderList {
  const headers = callHeaders(context);
  const { remoteAddress } = context.peer;
  const earlier = context.headers.getByRole(FORWARDED_FOR.role);
  copyHeaders(context.headers, headers);
  headers.removeRoles(REAL_IP.role | FORWARDED_FOR.role);
  headers.append(REAL_IP.with(context.upstreamRealIp ?? remoteAddress));
  headers.append(FORWARDED_FOR.with(earlier ? `${earlier}, ${remoteAddress}` : remoteAddress));
  return headers;
}

/** `wanted` has lower-case names. Without it, all that are not about one connection. */
export function copyHeaders(from: HeaderList, to: HeaderList, wanted?: readonly string[]): void {
  for (const [name, value] of from.entries(wanted ? 0 : FRAMING_ROLES)) {
    const key = name.toLowerCase();
    if (key !== DEPTH.key && (wanted?.includes(key) ?? true)) to.append(new HeaderName(name).with(value));
  }
}

export function withQuery(url: URL, query: string): URL {
  const joined = new URL(url);
  joined.search = [url.search.slice(1), encodeIllegal(query)].filter(Boolean).join('&');
  return joined;
}
