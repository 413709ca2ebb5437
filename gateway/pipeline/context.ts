import type { Address } from '../../src/address.ts';
import type { Exchange, Peer } from '../http/exchange.ts';
import { Role } from '../http/header-roles.ts';
import type { Field, HeaderList } from '../http/headers.ts';
import { hasBody, type RequestHead, type ResponseHead } from '../http/message.ts';
import { RequestBody } from '../http/request-body.ts';
import { extractParameters, type PathPattern } from '../routing/path-tree.ts';
import type { RequestPath } from '../routing/request-path.ts';

export interface RouteInfo {
  readonly id: string;
  readonly name: string | undefined;
  readonly serviceId: string | undefined;
  readonly serviceName: string | undefined;
}

export interface ConsumerInfo {
  readonly username: string;
  readonly groupId: string | undefined;
  readonly labels: Readonly<Record<string, string>>;
}

/** A consumer, as established by one of its credentials or as a route's anonymous one. */
export interface Identity {
  readonly consumer: ConsumerInfo;
  /** What tells the upstream who is calling. */
  readonly headers: readonly Field[];
}

/** One try at one upstream node. */
export interface Attempt {
  readonly node: { readonly host: string; readonly label: string; readonly address: Address };
  /** 0 until it has ended or answered. */
  status: number;
}

/** What a plugin sees of a request. Its strings are byte strings: see `toBytes`. */
export interface RequestContext {
  /** The method that goes upstream. */
  method: string;
  /** The path and query as the client sent them. */
  readonly requestUri: string;
  /** The path, decoded and normalised. */
  readonly path: string;
  /** The query that goes upstream, without the `?`. */
  query: string;
  /** The host asked for, in lower case and without a port. */
  readonly host: string;
  readonly version: RequestHead['version'];
  readonly peer: Peer;
  /** The headers that go upstream. */
  readonly headers: HeaderList;
  /** The path that goes upstream, percent-encoded. */
  upstreamPath: string;
  /** Replaces the client's Host, unless the upstream's `pass_host` says otherwise. */
  upstreamHost: string | undefined;
  /** Replaces the client's address in `X-Real-IP`. */
  upstreamRealIp: string | undefined;

  /** Absent when a global rule runs for a request that matched no route. */
  readonly route: RouteInfo | undefined;
  readonly consumer: ConsumerInfo | undefined;
  readonly attempts: readonly Attempt[];
  /** Present from the `headerFilter` phase on. */
  readonly response: ResponseHead | undefined;
  /** What plugins leave for their later phases, and for each other. */
  readonly locals: Map<string | symbol, unknown>;

  pathParameter(name: string): string | undefined;
  /** Sets a header on the response, whoever gives it. */
  setResponseHeader(field: Field): void;
  /** Makes this the consumer's request: its plugins, and its group's, apply from here on. */
  authenticate(identity: Identity): void;
  /** The whole body, or nothing if it is over `limit` bytes. It goes upstream either way. */
  readBody(limit: number): Promise<Buffer | undefined>;
}

const NO_ATTEMPTS: readonly Attempt[] = [];

export class Context implements RequestContext {
  method: string;
  readonly requestUri: string;
  readonly path: string;
  readonly matchedPath: string;
  query: string;
  readonly host: string;
  readonly version: RequestHead['version'];
  readonly peer: Peer;
  readonly headers: HeaderList;
  upstreamPath: string;
  upstreamHost: string | undefined = undefined;
  upstreamRealIp: string | undefined = undefined;
  route: RouteInfo | undefined = undefined;
  pattern: PathPattern | undefined = undefined;
  consumer: ConsumerInfo | undefined = undefined;
  attempts = NO_ATTEMPTS;
  response: ResponseHead | undefined = undefined;
  responseHeaders: Field[] | undefined = undefined;
  readonly exchange: Exchange;
  readonly body: RequestBody | undefined;
  #locals: RequestContext['locals'] | undefined = undefined;

  constructor(exchange: Exchange, host: string, path: RequestPath, query: string) {
    const { head } = exchange;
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
    this.body = hasBody(head) ? new RequestBody(exchange) : undefined;
  }

  get locals(): RequestContext['locals'] {
    this.#locals ??= new Map();
    return this.#locals;
  }

  pathParameter(name: string): string | undefined {
    return this.pattern && extractParameters(this.pattern, this.matchedPath).get(name);
  }

  setResponseHeader(field: Field): void {
    if (this.response) this.response.headers.set(field);
    else if (this.responseHeaders) this.responseHeaders.push(field);
    else this.responseHeaders = [field];
  }

  authenticate({ consumer, headers }: Identity): void {
    this.consumer = consumer;
    this.headers.removeRoles(Role.consumer);
    for (const field of headers) this.headers.append(field);
  }

  readBody(limit: number): Promise<Buffer | undefined> {
    return this.body?.collect(limit) ?? Promise.resolve(Buffer.alloc(0));
  }
}
