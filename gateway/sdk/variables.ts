// nginx's and APISIX's variables. A name is resolved to a reader once, when its rule is compiled.
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { toBytes } from '../http/bytes.ts';
import { argumentValues, cookieValue, sentQuery } from '../http/query.ts';
import type { Value } from '../routing/expression.ts';
import type { Attempt, RequestContext, RouteInfo } from './request-context.ts';
import { TLS_VARIABLES } from './tls-variables.ts';

export type Variable<Context = RequestContext> = (context: Context) => Value;

const requestIds = new WeakMap<RequestContext, string>();
const optionalBytes = (text: string | undefined): Value => text && toBytes(text);
export const seconds = (ms: number | undefined): Value => (ms === undefined ? undefined : (ms / 1000).toFixed(3));
const requestLine: Variable = ({ method, requestUri, version }) => `${method} ${requestUri} HTTP/${version}`;
const query: Variable = (context) => context.query || undefined;

const perAttempt =
  (read: (attempt: Attempt) => number | undefined): Variable =>
  ({ attempts }) =>
    attempts.map(read).join(', ') || undefined;
const asReceived =
  (header: string): Variable =>
  ({ headers }) =>
    headers.asReceived().get(header) ?? '';
const ifUpgradable =
  (header: string): Variable =>
  ({ route, headers }) =>
    ((route?.value.enable_websocket ?? route?.service?.enable_websocket) === true && headers.get(header)) || '';

/** What a request and a stream session both have. */
interface Connected extends Pick<RequestContext, 'peer' | 'attempts'> {
  readonly route: Pick<RouteInfo, 'id' | 'name' | 'serviceId' | 'serviceName'> | undefined;
}

export const COMMON_VARIABLES = {
  remote_addr: (context) => context.peer.remoteAddress,
  binary_remote_addr: (context) => context.peer.remoteAddress,
  remote_port: (context) => String(context.peer.remotePort || ''),
  server_addr: (context) => context.peer.localAddress,
  server_port: (context) => String(context.peer.localPort),
  ...TLS_VARIABLES,
  hostname: () => hostname(),
  pid: () => String(process.pid),
  msec: () => (Date.now() / 1000).toFixed(3),
  time_iso8601: () => new Date().toISOString().replace(/\.\d+Z$/, '+00:00'),
  time_local: () => new Date().toUTCString().replace(/^\w+, (\d+) (\w+) (\d+) (\S+) GMT$/, '$1/$2/$3:$4 +0000'),
  route_id: (context) => context.route?.id,
  route_name: (context) => optionalBytes(context.route?.name),
  service_id: (context) => context.route?.serviceId,
  service_name: (context) => optionalBytes(context.route?.serviceName),
  upstream_addr: (context) => context.attempts.map(({ node }) => node.label).join(', ') || undefined,
  balancer_ip: (context) => context.attempts.at(-1)?.node.address.host,
  balancer_port: (context) => context.attempts.at(-1)?.node.address.port.toString(),
} satisfies Record<string, Variable<Connected>>;

const NAMED: ReadonlyMap<string, Variable> = new Map(
  Object.entries<Variable>({
    ...COMMON_VARIABLES,
    uri: (context) => context.path,
    document_uri: (context) => context.path,
    request_uri: normalisedUri,
    real_request_uri: (context) => context.requestUri,
    args: query,
    query_string: query,
    is_args: (context) => (context.query === '' ? '' : '?'),
    request_method: (context) => context.method,
    method: (context) => context.method,
    request: requestLine,
    request_line: requestLine,
    server_protocol: (context) => `HTTP/${context.version}`,
    scheme: (context) => context.peer.scheme,
    https: (context) => (context.peer.scheme === 'https' ? 'on' : ''),
    host: (context) => context.host,
    content_type: (context) => context.headers.get('content-type'),
    content_length: (context) => context.headers.get('content-length'),
    remote_user: remoteUser,
    realip_remote_addr: (context) => context.connectionPeer.remoteAddress,
    realip_remote_port: (context) => String(context.connectionPeer.remotePort),
    server_name: () => '_',
    connection: ({ peer }) => peer.connection?.serial.toString(),
    connection_requests: (context) => String(context.requestNumber),
    connection_time: ({ peer: { connection } }) => seconds(connection && performance.now() - connection.openedAt),
    http2: ({ version, peer }) => (version !== '2.0' ? '' : peer.tls ? 'h2' : 'h2c'),
    http3: () => '',
    date_gmt: () => longDate('GMT'),
    date_local: () => longDate('UTC'),
    original_x_forwarded_for: asReceived('x-forwarded-for'),
    original_x_forwarded_proto: asReceived('x-forwarded-proto'),
    original_x_forwarded_host: asReceived('x-forwarded-host'),
    original_x_forwarded_port: asReceived('x-forwarded-port'),
    original_forwarded: asReceived('forwarded'),
    var_x_forwarded_host: ({ headers, host }) => headers.asReceived().get('host') ?? host,
    var_x_forwarded_port: ({ headers, peer }) =>
      /:(\d+)$/.exec(headers.asReceived().get('host') ?? '')?.[1] ?? String(peer.localPort),
    request_type: (context) => context.variables.get('request_type') ?? 'traditional_http',
    request_completion: (context) => (context.isComplete ? 'OK' : ''),
    proxy_add_x_forwarded_for: ({ headers, peer }) =>
      [headers.get('x-forwarded-for'), peer.remoteAddress].filter(Boolean).join(', '),
    request_id: requestId,
    apisix_request_id: (context) => context.variables.get('apisix_request_id') ?? requestId(context),
    request_time: (context) => seconds(context.elapsedMs),
    request_length: (context) => String(context.bytesReceived),
    bytes_sent: (context) => String(context.bytesSent),
    body_bytes_sent: (context) => String(context.bodyBytesSent),
    upstream_response_time: (context) => seconds(context.upstreamMs),
    apisix_upstream_response_time: (context) => seconds(context.upstreamMs),
    upstream_connect_time: (context) => seconds(context.upstreamConnectMs),
    upstream_header_time: (context) => seconds(context.upstreamHeadMs),
    upstream_bytes_sent: perAttempt(({ bytesSent }) => bytesSent),
    upstream_bytes_received: perAttempt(({ bytesReceived }) => bytesReceived),
    upstream_response_length: perAttempt(({ bodyBytes }) => bodyBytes),
    upstream_upgrade: ifUpgradable('upgrade'),
    upstream_connection: ifUpgradable('connection'),
    upstream_scheme: (context) => context.upstreamScheme,
    upstream_host: ({ attempts, upstreamHost, headers }) =>
      attempts.at(-1)?.node.hostHeader ?? upstreamHost ?? headers.get('host'),
    upstream_uri: ({ upstreamPath, query }) => (query === '' ? upstreamPath : `${upstreamPath}?${query}`),
    consumer_name: (context) => context.consumer?.username,
    consumer_group_id: (context) => context.consumer?.groupId,
    status: (context) => context.response && String(context.response.status),
    upstream_status: perAttempt(({ status }) => status),
    upstream_unresolved_host: (context) => context.attempts.at(-1)?.node.host,
  }),
);

const PREFIXED: Readonly<Record<string, (name: string, all: boolean) => Variable>> = {
  http_: (name) => headerVariable(name, ({ headers }, key) => headers.get(key)),
  sent_http_: (name) => headerVariable(name, sentHeader),
  upstream_http_: (name) => headerVariable(name, ({ response }, key) => response?.headers.asReceived().get(key)),
  upstream_cookie_: (name) => (context) => upstreamCookie(context, name),
  cookie_: (name) => (context) => cookieValue(context.headers.get('cookie'), name),
  uri_param_: (name) => (context) => context.pathParameter(name),
  arg_: (name, all) => (context) => {
    const values = argumentValues(context.query, name, 'true');
    return all ? values : values[0];
  },
};

export const VARIABLE_NAMES: readonly string[] = [...NAMED.keys()];

/** Returns nothing for a name that gw does not know. */
export function requestVariable(name: string, all = false): Variable | undefined {
  for (const [prefix, create] of Object.entries(PREFIXED)) {
    if (name.startsWith(prefix)) return create(toBytes(name.slice(prefix.length)), all);
  }
  return NAMED.get(name);
}

/** As in APISIX, so that no other spelling of a path gets past a rule. A question mark in it must not start the query. */
function normalisedUri({ path, requestUri }: RequestContext): string {
  return path.replaceAll('?', '%3F') + sentQuery(requestUri);
}

/** A variable's name cannot have a dash, so its underscores stand for either. */
function headerVariable(name: string, read: (context: RequestContext, key: string) => string | undefined): Variable {
  const asWritten = name.toLowerCase();
  const dashed = asWritten.replaceAll('_', '-');
  if (dashed === asWritten) return (context) => read(context, dashed);
  return (context) => read(context, dashed) ?? read(context, asWritten);
}

function sentHeader({ response }: RequestContext, key: string): string | undefined {
  // The length is written from the body, whatever the headers say.
  if (response && key === 'content-length') return response.bodyLength < 0 ? undefined : String(response.bodyLength);
  return response?.headers.get(key);
}

function upstreamCookie({ response }: RequestContext, name: string): Value {
  const start = `${name.toLowerCase()}=`;
  const line = response?.headers
    .asReceived()
    .getAll('set-cookie')
    .find((cookie) => cookie.toLowerCase().startsWith(start));
  return line?.slice(start.length).split(';', 1)[0];
}

/** As in `Friday, 25-Dec-2026 17:30:42 GMT`. */
function longDate(zone: string): string {
  const now = new Date();
  const weekday = ['Sun', 'Mon', 'Tues', 'Wednes', 'Thurs', 'Fri', 'Satur'][now.getUTCDay()];
  return now.toUTCString().replace(/^\w+, (\d+) (\w+) (\d+) (\S+) GMT$/, `${weekday}day, $1-$2-$3 $4 ${zone}`);
}

function remoteUser({ headers }: RequestContext): Value {
  const encoded = /^basic +(\S+)$/i.exec(headers.get('authorization') ?? '')?.[1];
  return encoded && /^([^:]+):/.exec(Buffer.from(encoded, 'base64').toString('latin1'))?.[1];
}

function requestId(context: RequestContext): string {
  const id = requestIds.get(context) ?? randomBytes(16).toString('hex');
  requestIds.set(context, id);
  return id;
}
