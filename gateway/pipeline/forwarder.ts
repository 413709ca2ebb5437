import type { Socket } from 'node:net';
import { describeError } from '../../src/errors.ts';
import type { LogFields } from '../base/log.ts';
import type { HeaderList } from '../http/headers.ts';
import { type BodySink, CHUNKED, type ResponseHead } from '../http/message.ts';
import { MAX_REPLAYED_BODY } from '../http/request-body.ts';
import type { Attempts } from '../upstream/attempts.ts';
import type {
  OutgoingRequest,
  ResponseListener,
  Timeouts,
  UpstreamChannel,
  UpstreamFailure,
} from '../upstream/channel.ts';
import { failureOf } from '../upstream/failure.ts';
import type { TargetNode } from '../upstream/node-list.ts';
import type { ConnectionPools } from '../upstream/pool.ts';
import { connectionWish } from '../upstream/upgrade.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import type { Context } from './context.ts';
import { outgoingRequest } from './outgoing-request.ts';

/** Where the upstream's response, or the lack of one, goes. */
export interface Responder {
  /** Returns false if the response was replaced by an error. */
  beginResponse(head: ResponseHead): boolean;
  /** Returns false when whoever takes the body is behind. */
  writeBody(buffer: Buffer, start: number, end: number): boolean;
  endResponse(trailers: HeaderList | undefined): void;
  /** Sends a 101 and joins the client to `upstream`, for as long as both stay. */
  beginTunnel(head: ResponseHead, upstream: Socket): void;
  /** Answers with an error, or cuts a response that has begun. */
  fail(status: number): void;
  report(level: 'warn' | 'error', message: string, fields: LogFields): void;
}

export interface ForwardingRules {
  /** The route's own, over the upstream's. */
  readonly timeouts: Partial<Timeouts> | undefined;
  readonly allowsWebSocket: boolean;
}

const IDEMPOTENT = new Set(['GET', 'HEAD', 'PUT', 'DELETE', 'OPTIONS', 'TRACE']);

/** Carries one request to an upstream and its response back, trying other nodes where that is safe. */
export class Forwarder implements ResponseListener {
  readonly #context: Context;
  readonly #responder: Responder;
  readonly #pools: ConnectionPools;
  readonly #upstream: CompiledUpstream;
  readonly #attempts: Attempts;
  readonly #timeouts: Timeouts;
  readonly #connectionWish: OutgoingRequest['connection'];
  #channel: UpstreamChannel | undefined = undefined;
  #host = '';
  #mayBeStale = true;
  #bodyBytes = 0;
  #retry: NodeJS.Immediate | undefined = undefined;

  constructor(
    context: Context,
    responder: Responder,
    pools: ConnectionPools,
    upstream: CompiledUpstream,
    attempts: Attempts,
    { timeouts, allowsWebSocket }: ForwardingRules,
  ) {
    this.#context = context;
    this.#responder = responder;
    this.#pools = pools;
    this.#upstream = upstream;
    this.#attempts = attempts;
    this.#timeouts = timeouts ? { ...upstream.timeouts, ...timeouts } : upstream.timeouts;
    this.#connectionWish = allowsWebSocket ? connectionWish(context.exchange.head) : undefined;
  }

  start(): void {
    const { body } = this.#context;
    // Many HTTP/1.1 servers cannot read chunks, and nginx never sends them any.
    if (body?.length !== CHUNKED || this.#upstream.isHttp2) this.#tryFirstNode();
    else
      body.gather(() => {
        this.#context.upstreamStartedAt = performance.now();
        this.#tryFirstNode();
      });
  }

  /** Lets go of the upstream, whether or not the exchange is over. */
  close(): void {
    if (this.#retry) clearImmediate(this.#retry);
    this.#context.body?.cancelGathering();
    this.#channel?.destroy();
    this.#detach();
    this.#attempts.release();
  }

  resume(): void {
    this.#channel?.setPaused(false);
  }

  onConnected(): void {
    const channel = this.#channel as UpstreamChannel;
    const context = this.#context;
    const isAtOnce = channel.wasPooled && this.#attempts.count === 1;
    context.upstreamConnectMs = isAtOnce ? 0 : context.upstreamMs;
    channel.sendHead(outgoingRequest(context, this.#host, this.#connectionWish));
    if (context.body) context.body.pipeTo(this.#uploadTo(channel));
    else channel.onBodyEnd(undefined);
  }

  onUpstreamDrain(): void {
    this.#context.body?.resume();
  }

  onInterim(head: ResponseHead): void {
    // The gateway answers Expect itself.
    if (head.status !== 100) this.#context.exchange.sendInterim(head);
  }

  onResponse(head: ResponseHead): void {
    const { method, exchange } = this.#context;
    this.#context.upstreamHeadMs = this.#context.upstreamMs;
    this.#attempts.succeeded(head.status);
    // A plugin turned the request into a HEAD: the length that comes back is of a body that does not.
    const promisesBody = method === 'HEAD' && exchange.head.method !== 'HEAD';
    this.#responder.beginResponse(promisesBody ? { ...head, bodyLength: 0 } : head);
  }

  onUpgrade(head: ResponseHead, socket: Socket): void {
    this.#context.upstreamHeadMs = this.#context.upstreamMs;
    this.#attempts.succeeded(head.status);
    this.#detach();
    this.#responder.beginTunnel(head, socket);
  }

  onBodyData(buffer: Buffer, start: number, end: number): void {
    this.#bodyBytes += end - start;
    if (this.#channel && !this.#responder.writeBody(buffer, start, end)) this.#channel?.setPaused(true);
  }

  onBodyEnd(trailers: HeaderList | undefined): void {
    this.#detach();
    this.#responder.endResponse(trailers);
  }

  onFailure(failure: UpstreamFailure): void {
    const timedOut = failure.timeout !== undefined;
    const wasStale = this.#mayBeStale && this.#channel?.wasPooled && !timedOut && failure.stage !== 'response';
    const { node } = this.#attempts.current;
    this.#detach();
    const mayResend = this.#mayResend(failure);
    // A pooled connection that died says nothing about the node, so it uses up no retry.
    if (mayResend && wasStale) {
      this.#connect(node, false);
      return;
    }
    // HTTP/2 announces the end of an idle connection, so there a reset has another cause.
    this.#attempts.current.failure = wasStale && !this.#upstream.isHttp2 ? { ...failure, wasStale } : failure;
    this.#attempts.failed(timedOut);
    const { count, isLogged } = this.#attempts;
    const next = mayResend ? this.#attempts.next() : undefined;
    const fields = { node: node.label, cause: failure.cause };
    if (!next) {
      this.#responder.report('error', 'upstream failed', { ...fields, tries: isLogged ? undefined : count });
      this.#responder.fail(timedOut ? 504 : 502);
      return;
    }
    const note = this.#attempts.isLogged ? undefined : 'further retries of this request are not logged';
    if (isLogged) this.#responder.report('warn', 'upstream failed, retrying', { ...fields, note });
    // A connection can fail without ever leaving the turn, as when there is no route to the host.
    this.#retry = setImmediate(() => this.#tryNode(next));
  }

  get #isIdempotent(): boolean {
    return IDEMPOTENT.has(this.#context.method) && IDEMPOTENT.has(this.#context.exchange.head.method);
  }

  #mayResend({ stage }: UpstreamFailure): boolean {
    if (this.#context.body?.replayable === false) return false;
    return stage === 'connect' || (stage === 'send' && this.#isIdempotent);
  }

  #tryFirstNode(): void {
    this.#context.attempts = this.#attempts.list;
    this.#tryNode(this.#attempts.next() as TargetNode);
  }

  #tryNode(node: TargetNode): void {
    // An idempotent request must survive a dead pooled connection. One too large to send again avoids the pool.
    const bodyLength = this.#context.body?.lengthToSend ?? 0;
    this.#connect(node, !((bodyLength === CHUNKED || bodyLength > MAX_REPLAYED_BODY) && this.#isIdempotent));
  }

  #connect(node: TargetNode, mayReuse: boolean): void {
    const context = this.#context;
    this.#host = node.hostHeader ?? context.upstreamHost ?? (context.exchange.head.authority || node.label);
    this.#mayBeStale = mayReuse;
    context.upstreamConnectMs = undefined;
    try {
      this.#channel = this.#openChannel(node, mayReuse);
    } catch (error) {
      this.#attempts.current.status = 502;
      this.#attempts.current.failure = failureOf(error, this.#upstream.tls !== undefined);
      this.#responder.report('error', 'upstream failed', { node: node.label, cause: describeError(error) });
      this.#responder.fail(502);
      return;
    }
    this.#channel.assign(this, this.#timeouts);
  }

  #openChannel({ address, poolKey }: TargetNode, mayReuse: boolean): UpstreamChannel {
    const { keepAlive, isHttp2 } = this.#upstream;
    const tls = this.#upstream.tls?.();
    const serverName = tls ? this.#host.replace(/^\[|\]?(:\d*)?$/g, '') : '';
    const key = tls ? `${poolKey} ${tls.poolKey} ${serverName}` : poolKey;
    if (isHttp2) return this.#pools.openStream(key, { address, tls, serverName }, keepAlive, mayReuse);
    const upgradable = typeof this.#connectionWish === 'object';
    const idle = mayReuse && !upgradable ? this.#pools.takeIdle(key) : undefined;
    return idle ?? this.#pools.connect(key, { address, tls, serverName }, keepAlive, upgradable);
  }

  #uploadTo(channel: UpstreamChannel): BodySink {
    return {
      onBodyData: (buffer, start, end) => {
        channel.onBodyData(buffer, start, end);
        if (channel.congested) this.#context.body?.pause();
      },
      onBodyEnd: (trailers) => channel.onBodyEnd(trailers),
    };
  }

  #detach(): void {
    if (this.#channel) {
      const attempt = this.#attempts.current;
      attempt.bytesSent = this.#channel.bytesSent;
      attempt.bytesReceived = this.#channel.bytesReceived;
      attempt.bodyBytes = this.#bodyBytes;
    }
    this.#channel = undefined;
    this.#context.body?.unpipe();
  }
}
