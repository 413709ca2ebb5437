import type { Fault } from '../base/fault.ts';
import { ByteAccount } from '../base/overload/byte-budget.ts';
import type { Overloaded } from '../base/overload/overloaded.ts';
import { type Exchange, type ExchangeHandler, type Peer, withClient } from '../http/exchange.ts';
import { Role } from '../http/header-roles.ts';
import { type Field, HeaderList, HeaderName } from '../http/headers.ts';
import { CHUNKED, hasBody, type RequestHead, type ResponseHead } from '../http/message.ts';
import { RequestBody } from '../http/request-body.ts';
import { extractParameters, type PathPattern } from '../routing/path-tree.ts';
import type { RequestPath } from '../routing/request-path.ts';
import type { Interceptor } from '../sdk/interceptor.ts';
import type { Attempt, ConsumerInfo, Identity, RequestContext, RouteInfo } from '../sdk/request-context.ts';
import type { Subrequest, SubrequestResult } from '../sdk/subrequest.ts';
import type { PluginInstance } from './chain.ts';
import { runSubrequest, SubExchange } from './subrequest.ts';
import type { UpstreamRotation, UpstreamTarget } from './upstream-choice.ts';

const NO_ATTEMPTS: readonly Attempt[] = [];
const NO_MARKS: readonly string[] = [];
const CONTENT_LENGTH = new HeaderName('Content-Length');

export interface Interception {
  readonly plugin: string;
  readonly interceptor: Interceptor;
}

const NO_INTERCEPTIONS: readonly Interception[] = [];

export class Context implements RequestContext {
  method: string;
  readonly requestUri: string;
  path: string;
  matchedPath: string;
  readonly pathWithEncodedSlashes: string | undefined;
  query: string;
  readonly host: string;
  readonly version: RequestHead['version'];
  peer: Peer;
  /** The client before any plugin ran: the connection's, or the one that `real_ip_header` names. */
  readonly firstPeer: Peer;
  requestNumber = 1;
  readonly startedAt = performance.now();
  readonly headers: HeaderList;
  upstreamPath: string;
  upstreamHost: string | undefined = undefined;
  upstreamRealIp: string | undefined = undefined;
  upstreamChoice: UpstreamRotation | undefined = undefined;
  route: RouteInfo | undefined = undefined;
  pattern: PathPattern | undefined = undefined;
  matchedHost = '';
  consumer: ConsumerInfo | undefined = undefined;
  callerMarks = NO_MARKS;
  /** In the order that they are asked. */
  interceptions: readonly Interception[] = NO_INTERCEPTIONS;
  attempts = NO_ATTEMPTS;
  response: ResponseHead | undefined = undefined;
  pendingHeaders: HeaderList | undefined = undefined;
  responseSource: RequestContext['responseSource'] = 'rules';
  /** The plugin that gave the response, or failed. */
  endedBy: string | undefined = undefined;
  /** Why the gateway had no room for it. */
  overload: Overloaded | undefined = undefined;
  /** Why the gateway gave it an error. A node's failure is in `attempts`. */
  fault: Fault | undefined = undefined;
  /** The last response filter that changed its status. It is at fault if nothing else explains a 5xx. */
  statusChange: Fault | undefined = undefined;
  /** The key of the object that its upstream is written in, with the place there if a plugin holds it. */
  upstreamOwner: string | undefined = undefined;
  /** Its id, if that upstream is an object of its own. */
  storedUpstreamId: string | undefined = undefined;
  upstreamScheme: string | undefined = undefined;
  /** By `performance.now()`; 0 until then. */
  upstreamStartedAt = 0;
  upstreamEndedAt = 0;
  upstreamConnectMs: number | undefined = undefined;
  upstreamHeadMs: number | undefined = undefined;
  /** What passed through an upgraded connection. */
  tunnelled: { readonly received: number; readonly sent: number } | undefined = undefined;
  /** As the client sent them. Kept only while somebody taps. */
  originalHeaders: readonly (readonly [string, string])[] | undefined = undefined;
  responseWatchers: readonly ((chunk: Buffer) => void)[] | undefined = undefined;
  /** Once a response is whole, or given up. */
  finished = false;
  isComplete = false;
  ended = false;
  openQuestions: Set<string> | undefined = undefined;
  readonly exchange: Exchange;
  body: RequestBody | undefined;
  skippedPlugins: readonly string[] | undefined = undefined;
  /** Set in a dry run, and called in place of a nested plugin that has effects. */
  onHeldBack: ((instance: PluginInstance) => undefined) | undefined = undefined;
  readonly #handler: ExchangeHandler;
  #replacedMaxBodyBytes: number | undefined = undefined;
  #finishedAt = 0;
  #account: ByteAccount | undefined = undefined;
  #pickedUpstream: UpstreamTarget | undefined = undefined;
  #variables: RequestContext['variables'] | undefined = undefined;
  #releases: (() => void)[] | undefined = undefined;
  #locals: RequestContext['locals'] | undefined = undefined;

  constructor(
    exchange: Exchange,
    host: string,
    path: RequestPath,
    query: string,
    handler: ExchangeHandler,
    peer: Peer,
  ) {
    const { head } = exchange;
    this.#handler = handler;
    this.exchange = exchange;
    this.method = head.method;
    this.requestUri = head.target;
    this.path = path.normalised;
    this.matchedPath = path.forMatching;
    this.pathWithEncodedSlashes = path.withEncodedSlashes;
    this.upstreamPath = path.forUpstream;
    this.query = query;
    this.host = host;
    this.version = head.version;
    this.peer = peer;
    this.firstPeer = peer;
    this.headers = head.headers;
    // Now, since a plugin may hide it.
    const authorization = head.headers.getByRole(Role.authorization);
    if (authorization !== undefined) this.callerMarks = [authorization];
    this.body = hasBody(head) ? new RequestBody(exchange, undefined, this.account) : undefined;
  }

  get locals(): RequestContext['locals'] {
    this.#locals ??= new Map();
    return this.#locals;
  }

  get account(): ByteAccount {
    if (this.#account) return this.#account;
    this.#account = new ByteAccount();
    if (this.ended) this.#account.close();
    return this.#account;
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
    // A route's instance of a plugin takes over from a global rule's.
    const others = this.interceptions.filter((earlier) => earlier.plugin !== plugin);
    this.interceptions = [...others, { plugin, interceptor }];
  }

  sendTo(upstreams: UpstreamRotation): void {
    this.upstreamChoice = upstreams;
    this.#pickedUpstream = undefined;
  }

  /** What plugins want in place of the route's upstream. The turn is taken once, when it is first needed. */
  pickUpstream(): UpstreamTarget | undefined {
    if (this.upstreamChoice && !this.isDryRun && !this.response) this.#pickedUpstream ??= this.upstreamChoice.next();
    return this.#pickedUpstream;
  }

  readBody(limit: number): Promise<Buffer | undefined> {
    return this.body?.collect(limit) ?? Promise.resolve(Buffer.alloc(0));
  }

  hold(bytes: number): () => void {
    return this.account.hold(bytes);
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
    this.body?.release();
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
    this.peer = withClient(this.peer, remoteAddress, remotePort);
  }

  skipPlugin(name: string): void {
    this.skippedPlugins = [...(this.skippedPlugins ?? []), name];
  }

  get parent(): RequestContext | undefined {
    return this.exchange instanceof SubExchange ? this.exchange.parent : undefined;
  }

  get isDryRun(): boolean {
    return this.onHeldBack !== undefined;
  }

  get isRehearsal(): boolean {
    return this.isDryRun;
  }

  get connectionPeer(): Peer {
    return this.exchange.peer;
  }

  subrequest(request: Subrequest): Promise<SubrequestResult> {
    return runSubrequest(request, this, this.#handler);
  }

  streamBody(): void {
    this.body?.skipGathering();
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
    this.#account?.close();
    return this.#releases;
  }
}
