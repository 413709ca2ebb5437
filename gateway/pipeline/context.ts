import type { Address } from '../../src/address.ts';
import type { JsonObject } from '../../src/json.ts';
import type { Exchange, ExchangeHandler, Peer } from '../http/exchange.ts';
import { Role } from '../http/header-roles.ts';
import { type Field, HeaderList, HeaderName } from '../http/headers.ts';
import { CHUNKED, hasBody, type RequestHead, type ResponseHead } from '../http/message.ts';
import { RequestBody } from '../http/request-body.ts';
import { extractParameters, type PathPattern } from '../routing/path-tree.ts';
import type { RequestPath } from '../routing/request-path.ts';
import type { PluginInstance } from './chain.ts';
import type { Interceptor } from './interceptor.ts';
import { runSubrequest, SubExchange, type Subrequest, type SubrequestResult } from './subrequest.ts';
import type { UpstreamChoice, UpstreamTarget } from './upstream-choice.ts';

export interface RouteInfo {
  readonly id: string;
  readonly name: string | undefined;
  readonly serviceId: string | undefined;
  readonly serviceName: string | undefined;
  /** The route as it is stored. */
  readonly value: Readonly<JsonObject>;
  /** Its service, likewise. */
  readonly service: Readonly<JsonObject> | undefined;
}

export interface ConsumerInfo {
  readonly username: string;
  readonly groupId: string | undefined;
  readonly labels: Readonly<Record<string, string>>;
  /** The consumer as it is stored. */
  readonly value: Readonly<JsonObject>;
}

/** A consumer, as established by one of its credentials or as a route's anonymous one. */
export interface Identity {
  readonly consumer: ConsumerInfo;
  /** What tells the upstream who is calling. */
  readonly headers: readonly Field[];
}

/** One try at one upstream node. */
export interface Attempt {
  readonly node: {
    readonly host: string;
    readonly label: string;
    readonly address: Address;
    readonly hostHeader?: string;
  };
  /** 0 until it has ended or answered. */
  status: number;
}

/** What a plugin sees of a request. Its strings are byte strings: see `toBytes`. */
export interface RequestContext {
  /** The method that goes upstream. */
  method: string;
  /** The path and query as the client sent them. */
  readonly requestUri: string;
  /** The path, decoded and normalised, as `$uri` gives it. */
  path: string;
  /** The query that goes upstream, without the `?`. */
  query: string;
  /** The host asked for, in lower case and without a port. */
  readonly host: string;
  readonly version: RequestHead['version'];
  /** With the address that `setClient` gave, if any. */
  readonly peer: Peer;
  /** For a subrequest, the request that it is made for. */
  readonly parent: RequestContext | undefined;
  /** Whether this is `gw explain` or `gw replay`, which must leave no trace. */
  readonly isRehearsal: boolean;
  /** In a rehearsal, what its outcome depends on that it cannot know. A plugin may add to it. */
  readonly openQuestions: Set<string> | undefined;
  /** When its head had arrived, by `performance.now()`. */
  readonly startedAt: number;
  /** The headers that go upstream. */
  readonly headers: HeaderList;
  /** The path that goes upstream, percent-encoded. */
  upstreamPath: string;
  /** Replaces the client's Host, unless the upstream's `pass_host` says otherwise. */
  upstreamHost: string | undefined;
  /** Replaces the client's address in `X-Real-IP`. */
  upstreamRealIp: string | undefined;
  /** The id of an upstream to use in place of the route's. Of this and `sendTo`, the later counts. */
  upstreamId: string | undefined;

  /** Absent when a global rule runs for a request that matched no route. */
  readonly route: RouteInfo | undefined;
  /** The route's URI that matched, and the names of its parameters. */
  readonly pattern: Pick<PathPattern, 'uri' | 'names'> | undefined;
  /** The route's host that matched, as the route writes it; empty for a route without hosts. */
  readonly matchedHost: string;
  readonly consumer: ConsumerInfo | undefined;
  /** What else tells this caller from others: the `Authorization` that it sent, and what `markCaller` was given. */
  readonly callerMarks: readonly string[];
  readonly attempts: readonly Attempt[];
  /** Present from the `headerFilter` phase on. */
  readonly response: ResponseHead | undefined;
  /** Who gave the response: the upstream, a plugin or a rule, or the proxy in place of an upstream or a client that failed. */
  readonly responseSource: 'upstream' | 'rules' | 'proxy';
  /** The upstream's `scheme`, once it is chosen. */
  readonly upstreamScheme: string | undefined;
  /** Since the head arrived. In the `log` phase, the request's whole time. */
  readonly elapsedMs: number;
  /** Of that, the time spent on the upstream, if it was tried. */
  readonly upstreamMs: number | undefined;
  /** From and to the client so far, heads included. */
  readonly bytesReceived: number;
  readonly bytesSent: number;
  readonly bodyBytesSent: number;
  /** The response's headers. Until there is one, those that it will get, whoever gives it. */
  readonly responseHeaders: HeaderList;
  /** Variables that plugins define for this request: `zone` here is `$zone` in any rule. */
  readonly variables: Map<string, string>;
  /** Whether the request is over, as when the client left during a wait. */
  readonly ended: boolean;
  /** What plugins leave for their later phases, and for each other. */
  readonly locals: Map<string | symbol, unknown>;
  /** 0 for no body, and nothing for one that does not say. */
  readonly bodyLength: number | undefined;
  /** The body, once it has all been read, if it is still in memory: one of up to 64 KiB always is. */
  readonly keptBody: Buffer | undefined;

  pathParameter(name: string): string | undefined;
  /** Short for `responseHeaders.set`. */
  setResponseHeader(field: Field): void;
  /** Makes this the consumer's request: its plugins, and its group's, apply from here on. */
  authenticate(identity: Identity): void;
  /** For a plugin that knows a caller who is no consumer. A cache keeps responses apart by this. */
  markCaller(mark: string): void;
  /** Lets `plugin` answer in the upstream's place, or record its response. Of two, the later counts. */
  intercept(plugin: string, interceptor: Interceptor): void;
  /** Sends the request to one of these. A request that is answered before it goes upstream takes no turn. */
  sendTo(upstreams: UpstreamChoice): void;
  /** The whole body, or nothing if it is over `limit` bytes. It goes upstream either way. */
  readBody(limit: number): Promise<Buffer | undefined>;
  /** Shows `watcher` the body as it passes, without holding it up. The chunks are only lent. */
  watchBody(watcher: (chunk: Buffer) => void): void;
  /** The same for the response's body, as the client gets it. */
  watchResponseBody(watcher: (chunk: Buffer) => void): void;
  /** Raises the size up to which the body stays in `keptBody` while it streams. */
  keepBody(limit: number): void;
  /** Sends these bytes upstream in place of the client's. */
  setBody(body: Buffer): void;
  /** Keeps the client's trailers from the upstream, which might take one for a header. */
  dropTrailers(): void;
  /** Replaces the gateway's limit on the client's body. Returns false if that is already known to be larger. */
  limitBody(bytes: number): boolean;
  /** From here on, the client is taken to be at this IP address. */
  setClient(address: string, port?: number): void;
  /** Keeps that plugin's request phases from running, where they have not yet. */
  skipPlugin(name: string): void;
  /** Sends a request through this gateway's rules, as if this client had, and collects the response. */
  subrequest(request: Subrequest): Promise<SubrequestResult>;
  /** Runs `release` after the `log` phase, or now if that is over. */
  onEnd(release: () => void): void;
}

export interface ResponseContext extends RequestContext {
  readonly response: ResponseHead;
}

const NO_ATTEMPTS: readonly Attempt[] = [];
const NO_MARKS: readonly string[] = [];
const CONTENT_LENGTH = new HeaderName('Content-Length');

export class Context implements RequestContext {
  method: string;
  readonly requestUri: string;
  path: string;
  readonly matchedPath: string;
  query: string;
  readonly host: string;
  readonly version: RequestHead['version'];
  peer: Peer;
  readonly startedAt = performance.now();
  readonly headers: HeaderList;
  upstreamPath: string;
  upstreamHost: string | undefined = undefined;
  upstreamRealIp: string | undefined = undefined;
  upstreamChoice: UpstreamChoice | undefined = undefined;
  route: RouteInfo | undefined = undefined;
  pattern: PathPattern | undefined = undefined;
  matchedHost = '';
  consumer: ConsumerInfo | undefined = undefined;
  callerMarks = NO_MARKS;
  interceptor: Interceptor | undefined = undefined;
  interceptedBy: string | undefined = undefined;
  attempts = NO_ATTEMPTS;
  response: ResponseHead | undefined = undefined;
  pendingHeaders: HeaderList | undefined = undefined;
  responseSource: RequestContext['responseSource'] = 'rules';
  /** The plugin that gave the response, or failed. */
  endedBy: string | undefined = undefined;
  upstreamScheme: string | undefined = undefined;
  /** By `performance.now()`; 0 until then. */
  upstreamStartedAt = 0;
  upstreamEndedAt = 0;
  /** What passed through a WebSocket. */
  tunnelled: { readonly received: number; readonly sent: number } | undefined = undefined;
  /** As the client sent them. Kept only while somebody taps. */
  originalHeaders: readonly (readonly [string, string])[] | undefined = undefined;
  responseWatchers: readonly ((chunk: Buffer) => void)[] | undefined = undefined;
  /** Once a response is whole, or given up. */
  finished = false;
  ended = false;
  openQuestions: Set<string> | undefined = undefined;
  readonly exchange: Exchange;
  body: RequestBody | undefined;
  skippedPlugins: readonly string[] | undefined = undefined;
  /** Set in a rehearsal, and called in place of a nested plugin that has effects. */
  onHeldBack: ((instance: PluginInstance) => undefined) | undefined = undefined;
  readonly #handler: ExchangeHandler;
  #replacedMaxBodyBytes: number | undefined = undefined;
  #finishedAt = 0;
  #pickedUpstream: UpstreamTarget | undefined = undefined;
  #variables: RequestContext['variables'] | undefined = undefined;
  #releases: (() => void)[] | undefined = undefined;
  #locals: RequestContext['locals'] | undefined = undefined;

  constructor(exchange: Exchange, host: string, path: RequestPath, query: string, handler: ExchangeHandler) {
    const { head } = exchange;
    this.#handler = handler;
    this.exchange = exchange;
    this.method = head.method;
    this.requestUri = head.target;
    this.path = path.normalised;
    this.matchedPath = path.forMatching;
    this.upstreamPath = path.forUpstream;
    this.query = query;
    this.host = host;
    this.version = head.version;
    this.peer = exchange.peer;
    this.headers = head.headers;
    // Now, since a plugin may hide it.
    const authorization = head.headers.getByRole(Role.authorization);
    if (authorization !== undefined) this.callerMarks = [authorization];
    this.body = hasBody(head) ? new RequestBody(exchange) : undefined;
  }

  get locals(): RequestContext['locals'] {
    this.#locals ??= new Map();
    return this.#locals;
  }

  get variables(): RequestContext['variables'] {
    this.#variables ??= new Map();
    return this.#variables;
  }

  get upstreamId(): string | undefined {
    const upstream = this.pickUpstream()?.upstream;
    return typeof upstream === 'string' ? upstream : undefined;
  }

  set upstreamId(id: string | undefined) {
    this.upstreamChoice = undefined;
    this.#pickedUpstream = id === undefined ? undefined : { upstream: id };
  }

  get elapsedMs(): number {
    return this.#now - this.startedAt;
  }

  get upstreamMs(): number | undefined {
    return this.upstreamStartedAt === 0 ? undefined : (this.upstreamEndedAt || this.#now) - this.upstreamStartedAt;
  }

  get bytesReceived(): number {
    return this.exchange.bytesReceived + (this.tunnelled?.received ?? 0);
  }

  get bytesSent(): number {
    return this.exchange.bytesSent + (this.tunnelled?.sent ?? 0);
  }

  get bodyBytesSent(): number {
    return this.exchange.bodyBytesSent + (this.tunnelled?.sent ?? 0);
  }

  /** The clock stops at its first reading after the response, so that all logs agree. */
  get #now(): number {
    if (!this.finished) return performance.now();
    this.#finishedAt ||= performance.now();
    return this.#finishedAt;
  }

  get responseHeaders(): HeaderList {
    if (this.response) return this.response.headers;
    this.pendingHeaders ??= new HeaderList();
    return this.pendingHeaders;
  }

  pathParameter(name: string): string | undefined {
    return this.pattern && extractParameters(this.pattern, this.matchedPath).get(name);
  }

  setResponseHeader(field: Field): void {
    this.responseHeaders.set(field);
  }

  authenticate({ consumer, headers }: Identity): void {
    this.consumer = consumer;
    this.headers.removeRoles(Role.consumer);
    for (const field of headers) this.headers.append(field);
  }

  markCaller(mark: string): void {
    this.callerMarks = [...this.callerMarks, mark];
  }

  intercept(plugin: string, interceptor: Interceptor): void {
    this.interceptedBy = plugin;
    this.interceptor = interceptor;
  }

  sendTo(upstreams: UpstreamChoice): void {
    this.upstreamChoice = upstreams;
    this.#pickedUpstream = undefined;
  }

  /** What plugins want in place of the route's upstream. The turn is taken once, when it is first needed. */
  pickUpstream(): UpstreamTarget | undefined {
    if (this.upstreamChoice && !this.isRehearsal && !this.response) this.#pickedUpstream ??= this.upstreamChoice.next();
    return this.#pickedUpstream;
  }

  readBody(limit: number): Promise<Buffer | undefined> {
    return this.body?.collect(limit) ?? Promise.resolve(Buffer.alloc(0));
  }

  get keptBody(): Buffer | undefined {
    return this.body?.whole;
  }

  keepBody(limit: number): void {
    this.body?.keepUpTo(limit);
  }

  watchBody(watcher: (chunk: Buffer) => void): void {
    this.body?.watch(watcher);
  }

  watchResponseBody(watcher: (chunk: Buffer) => void): void {
    this.responseWatchers = [...(this.responseWatchers ?? []), watcher];
  }

  /** Returns false when the client is behind. */
  sendBody(buffer: Buffer, start: number, end: number): boolean {
    if (this.responseWatchers) for (const watcher of this.responseWatchers) watcher(buffer.subarray(start, end));
    return this.exchange.write(buffer, start, end);
  }

  setBody(body: Buffer): void {
    this.body = new RequestBody(this.exchange, body);
    this.headers.set(CONTENT_LENGTH.with(body.length));
  }

  get bodyLength(): number | undefined {
    return this.body?.length === CHUNKED ? undefined : (this.body?.length ?? 0);
  }

  /** The gateway's own limit, whatever `limitBody` made of it. */
  get defaultMaxBodyBytes(): number {
    return this.#replacedMaxBodyBytes ?? this.exchange.maxBodyBytes;
  }

  limitBody(bytes: number): boolean {
    this.#replacedMaxBodyBytes = this.defaultMaxBodyBytes;
    this.exchange.maxBodyBytes = bytes;
    return Math.max(this.exchange.head.bodyLength, this.keptBody?.length ?? 0) <= bytes;
  }

  setClient(remoteAddress: string, remotePort = this.peer.remotePort): void {
    const { scheme, localAddress, localPort, tls } = this.peer;
    this.peer = { scheme, remoteAddress, remotePort, localAddress, localPort, tls };
  }

  skipPlugin(name: string): void {
    this.skippedPlugins = [...(this.skippedPlugins ?? []), name];
  }

  get parent(): RequestContext | undefined {
    return this.exchange instanceof SubExchange ? this.exchange.parent : undefined;
  }

  get isRehearsal(): boolean {
    return this.onHeldBack !== undefined;
  }

  subrequest(request: Subrequest): Promise<SubrequestResult> {
    return runSubrequest(request, this, this.#handler);
  }

  dropTrailers(): void {
    this.body?.dropTrailers();
  }

  onEnd(release: () => void): void {
    if (this.ended) release();
    else if (this.#releases) this.#releases.push(release);
    else this.#releases = [release];
  }

  /** Ends the request. Returns what is to be released. */
  end(): readonly (() => void)[] | undefined {
    this.ended = true;
    return this.#releases;
  }
}
