// What the plugins that call another service have in common.

import { CALL_DEPTH, callHeaders } from '../sdk/call-depth.ts';
import {
  encodeIllegal,
  FRAMING_ROLES,
  HeaderList,
  HeaderName,
  invalid,
  type PluginSetup,
  type RequestContext,
  toBytes,
} from './api.ts';
import { onlyWhile } from './field-conditions.ts';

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
    description: 'Has no effect: every unused connection is kept for `keepalive_timeout`.',
  },
} as const;

export const callConditions = [onlyWhile('keepalive', [true], ['keepalive_timeout', 'keepalive_pool'])];

export const BODY_HEADERS = ['content-type', 'content-encoding'];

const REAL_IP = new HeaderName('X-Real-IP');
const FORWARDED_FOR = new HeaderName('X-Forwarded-For');

export type Call = Parameters<PluginSetup['http']['request']>[0];

/** A plugin that lacks the fields on connections gets their defaults. */
interface CallConf {
  readonly timeout: number;
  readonly ssl_verify: boolean;
  readonly keepalive?: boolean;
  readonly keepalive_timeout?: number;
}

export function compileCall(field: string, address: string, conf: CallConf) {
  const { keepalive = true, keepalive_timeout = callFields.keepalive_timeout.default } = conf;
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address))
    throw invalid([field], 'must be a URL such as http://127.0.0.1:8081/path');
  const url = new URL(address);
  if (url.username !== '' || url.password !== '')
    throw invalid([field], 'must not have a user name or password; send credentials in a header');
  return { url, timeoutMs: conf.timeout, verify: conf.ssl_verify, idleMs: keepalive ? keepalive_timeout : 0 };
}

/** Headers as a rule writes them. */
export function configuredHeaders(written: Readonly<Record<string, string | number | boolean>>): HeaderList {
  const headers = new HeaderList();
  for (const [name, value] of Object.entries(written)) headers.append(name, toBytes(String(value)));
  return headers;
}

/** The client's headers as an upstream would get them. */
export function clientHeaders(context: RequestContext): HeaderList {
  const headers = callHeaders(context);
  const { remoteAddress } = context.peer;
  const earlier = context.headers.getByRole(FORWARDED_FOR.role);
  // By role, which also covers the spellings with underscores.
  appendAll(context.headers.entries(FRAMING_ROLES | REAL_IP.role | FORWARDED_FOR.role), headers);
  headers.append(REAL_IP.with(context.upstreamRealIp ?? remoteAddress));
  headers.append(FORWARDED_FOR.with(earlier ? `${earlier}, ${remoteAddress}` : remoteAddress));
  return headers;
}

/** `wanted` has lower-case names. Without it, all that are not about one connection. */
export function copyHeaders(from: HeaderList, to: HeaderList, wanted?: readonly string[]): void {
  const entries = from.entries(wanted ? 0 : FRAMING_ROLES);
  appendAll(wanted ? entries.filter(([name]) => wanted.includes(name.toLowerCase())) : entries, to);
}

function appendAll(entries: readonly [string, string][], to: HeaderList): void {
  for (const [name, value] of entries) if (name.toLowerCase() !== CALL_DEPTH.key) to.append(name, value);
}

export function withQuery(url: URL, query: string): URL {
  const joined = new URL(url);
  joined.search = [url.search.slice(1), encodeIllegal(query)].filter(Boolean).join('&');
  return joined;
}
