// What a plugin sees of a request. `Context` is the one thing that implements it.

import type { Address } from '../../src/address.ts';
import type { ConnectionFailure } from '../../src/insight/diagnosis.ts';
import type { JsonObject } from '../../src/json.ts';
import type { Peer } from '../http/exchange.ts';
import type { Field, HeaderList } from '../http/headers.ts';
import type { RequestHead, ResponseHead } from '../http/message.ts';
import type { PathPattern } from '../routing/path-tree.ts';
import type { Interceptor } from './interceptor.ts';
import type { Subrequest, SubrequestResult } from './subrequest.ts';
import type { UpstreamChoice } from './upstream-choice.ts';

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
export interface NodeFailure {
  readonly kind: ConnectionFailure;
  readonly cause: string;
  /** The system's or OpenSSL's, such as `ECONNREFUSED`. */
  readonly code?: string;
  /** Which of the rule's timeouts ran out. */
  readonly timeout?: 'connect' | 'send' | 'read';
  readonly limitMs?: number;
  /** It was on a connection from the pool, which the node may have closed as idle just then. */
  readonly wasStale?: boolean;
}

export interface Attempt {
  readonly node: {
    readonly host: string;
    readonly label: string;
    readonly address: Address;
    readonly hostHeader?: string;
  };
  /** 0 until it has ended or answered. */
  status: number;
  /** @internal To and from the node, once the try has ended. */
  readonly bytesSent?: number;
  /** @internal */
  readonly bytesReceived?: number;
  /** @internal Of the response's body, without its framing. */
  readonly bodyBytes?: number;
  /** @internal */
  readonly failure?: NodeFailure;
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
  /** With the address that `real_ip_header` or `setClient` gave, if any. */
  readonly peer: Peer;
  /** @internal As the connection has it, whatever `setClient` gave. */
  readonly connectionPeer: Peer;
  /** For a subrequest, the request that it is made for. */
  readonly parent: RequestContext | undefined;
  /** Whether this is `gw explain` or `gw replay`, which must leave no trace. */
  readonly isDryRun: boolean;
  /** @deprecated The earlier name of `isDryRun`. */
  readonly isRehearsal: boolean;
  /** In a dry run, what its outcome depends on that it cannot know. A plugin may add to it. */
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
  /** @internal Of that, the time until the last try had its connection. */
  readonly upstreamConnectMs: number | undefined;
  /** @internal And until it had the response's head. */
  readonly upstreamHeadMs: number | undefined;
  /** @internal Which of its connection's requests this is, from 1. */
  readonly requestNumber: number;
  /** @internal Whether the response was sent to its end. */
  readonly isComplete: boolean;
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
  /**
   * Lets `plugin` answer in the upstream's place, or record its response. Interceptors are asked in the order of
   * these calls, until one answers. A second call for the same `plugin` replaces the first.
   */
  intercept(plugin: string, interceptor: Interceptor): void;
  /** Sends the request to one of these. A request that is answered before it goes upstream takes no turn. */
  sendTo(upstreams: UpstreamChoice): void;
  /** The whole body, or nothing if it is over `limit` bytes. It goes upstream either way. Rejects like `hold`. */
  readBody(limit: number): Promise<Buffer | undefined>;
  /**
   * Counts bytes that a plugin keeps against the process's budget, until the request ends or the result is called.
   * Throws `Overloaded` if there is no room, which the gateway answers with 503.
   */
  hold(bytes: number): () => void;
  /** Shows `watcher` the body as it passes, without holding it up. The chunks are only lent. */
  watchBody(watcher: (chunk: Buffer) => void): void;
  /** The same for the response's body, as the client gets it. */
  watchResponseBody(watcher: (chunk: Buffer) => void): void;
  /** Raises the size up to which the body stays in `keptBody` while it streams. */
  keepBody(limit: number): void;
  /** Sends these bytes upstream in place of the client's. */
  setBody(body: Buffer): void;
  /** @internal Sends a body of unknown length on at once, without the short wait that may give it one. */
  streamBody(): void;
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
