import { describeError } from '../../src/errors.ts';
import type { HeaderList } from '../http/headers.ts';
import { type BodySink, CHUNKED, type ResponseHead } from '../http/message.ts';
import { MAX_REPLAYED_BODY } from '../http/request-body.ts';
import type { LogFields } from '../log.ts';
import type { Attempt, Context } from '../pipeline/context.ts';
import type { ResponseListener, Timeouts, UpstreamConnection, UpstreamFailure } from './connection.ts';
import type { ConnectionPools } from './pool.ts';
import { hostFor, requestHead } from './request-head.ts';
import type { CompiledUpstream, TargetNode } from './upstream.ts';

/** Where the upstream's response, or the lack of one, goes. */
export interface Responder {
  /** Returns false if the response was replaced by an error. */
  beginResponse(head: ResponseHead): boolean;
  endResponse(trailers: HeaderList | undefined): void;
  /** Answers with an error, or cuts a response that has begun. */
  fail(status: number): void;
  report(level: 'warn' | 'error', message: string, fields: LogFields): void;
}

interface NodeAttempt extends Attempt {
  readonly node: TargetNode;
}

const IDEMPOTENT = new Set(['GET', 'HEAD', 'PUT', 'DELETE', 'OPTIONS', 'TRACE']);

/** Carries one request to an upstream and its response back, trying other nodes where that is safe. */
export class Forwarder implements ResponseListener {
  readonly #context: Context;
  readonly #responder: Responder;
  readonly #pools: ConnectionPools;
  readonly #upstream: CompiledUpstream;
  readonly #timeouts: Timeouts;
  readonly #retryUntil: number;
  readonly #attempts: NodeAttempt[] = [];
  #connection: UpstreamConnection | undefined = undefined;
  #host = '';

  constructor(
    context: Context,
    responder: Responder,
    pools: ConnectionPools,
    upstream: CompiledUpstream,
    timeouts: Partial<Timeouts> | undefined,
  ) {
    this.#context = context;
    this.#responder = responder;
    this.#pools = pools;
    this.#upstream = upstream;
    this.#timeouts = timeouts ? { ...upstream.timeouts, ...timeouts } : upstream.timeouts;
    this.#retryUntil = upstream.retryTimeoutMs > 0 ? performance.now() + upstream.retryTimeoutMs : 0;
  }

  start(): void {
    this.#context.attempts = this.#attempts;
    this.#tryNode(this.#upstream.balancer.pick(undefined) as TargetNode);
  }

  cancel(): void {
    this.#connection?.destroy();
    this.#detach();
  }

  onClientDrain(): void {
    this.#connection?.setPaused(false);
  }

  onConnected(): void {
    const connection = this.#connection as UpstreamConnection;
    const context = this.#context;
    connection.sendHead(context.method, requestHead(context, this.#host), context.exchange.head.bodyLength);
    if (context.body) context.body.pipeTo(this.#uploadTo(connection));
    else connection.onBodyEnd(undefined);
  }

  onUpstreamDrain(): void {
    this.#context.exchange.resumeBody();
  }

  onInterim(head: ResponseHead): void {
    // The gateway answers Expect itself.
    if (head.status !== 100) this.#context.exchange.sendInterim(head);
  }

  onResponse(head: ResponseHead): void {
    const { method, exchange } = this.#context;
    this.#attempt.status = head.status;
    // A plugin turned the request into a HEAD: the length that comes back is of a body that does not.
    const promisesBody = method === 'HEAD' && exchange.head.method !== 'HEAD';
    this.#responder.beginResponse(promisesBody ? { ...head, bodyLength: 0 } : head);
  }

  onBodyData(buffer: Buffer, start: number, end: number): void {
    if (this.#connection && !this.#context.exchange.write(buffer, start, end)) this.#connection?.setPaused(true);
  }

  onBodyEnd(trailers: HeaderList | undefined): void {
    this.#detach();
    this.#responder.endResponse(trailers);
  }

  onFailure(failure: UpstreamFailure): void {
    const wasPooled = (this.#connection?.requestsServed ?? 0) > 0;
    const attempt = this.#attempt;
    this.#detach();
    const mayResend = this.#mayResend(failure);
    // A pooled connection that died says nothing about the node, so it uses up no retry.
    if (mayResend && wasPooled && !failure.timedOut) {
      this.#connect(attempt.node, false);
      return;
    }
    const status = failure.timedOut ? 504 : 502;
    attempt.status ||= status;
    const next = mayResend ? this.#nextNode() : undefined;
    const fields = { node: attempt.node.label, cause: failure.cause };
    this.#responder.report(next ? 'warn' : 'error', `upstream failed${next ? ', retrying' : ''}`, fields);
    if (next) this.#tryNode(next);
    else this.#responder.fail(status);
  }

  get #attempt(): NodeAttempt {
    return this.#attempts[this.#attempts.length - 1] as NodeAttempt;
  }

  get #isIdempotent(): boolean {
    return IDEMPOTENT.has(this.#context.method) && IDEMPOTENT.has(this.#context.exchange.head.method);
  }

  #mayResend({ stage }: UpstreamFailure): boolean {
    if (this.#context.body?.replayable === false) return false;
    return stage === 'connect' || (stage === 'send' && this.#isIdempotent);
  }

  #nextNode(): TargetNode | undefined {
    const { balancer, retries } = this.#upstream;
    if (this.#attempts.length > retries) return undefined;
    if (this.#retryUntil > 0 && performance.now() >= this.#retryUntil) return undefined;
    return balancer.pick(this.#attempts.map(({ node }) => node)) ?? balancer.pick(undefined);
  }

  #tryNode(node: TargetNode): void {
    this.#attempts.push({ node, status: 0 });
    // An idempotent request must survive a dead pooled connection. One too large to send again avoids the pool.
    const { bodyLength } = this.#context.exchange.head;
    this.#connect(node, !((bodyLength === CHUNKED || bodyLength > MAX_REPLAYED_BODY) && this.#isIdempotent));
  }

  #connect(node: TargetNode, mayReuse: boolean): void {
    this.#host = hostFor(this.#context, node);
    try {
      const tls = this.#upstream.tls?.();
      const serverName = tls ? this.#host.replace(/^\[|\]?(:\d*)?$/g, '') : '';
      const key = tls ? `${node.poolKey} ${tls.poolKey} ${serverName}` : node.poolKey;
      this.#connection =
        (mayReuse ? this.#pools.takeIdle(key) : undefined) ??
        this.#pools.connect(key, { address: node.address, tls, serverName }, this.#upstream.keepAlive);
    } catch (error) {
      this.#attempt.status = 502;
      this.#responder.report('error', 'upstream failed', { node: node.label, cause: describeError(error) });
      this.#responder.fail(502);
      return;
    }
    this.#connection.assign(this, this.#timeouts);
  }

  #uploadTo(connection: UpstreamConnection): BodySink {
    return {
      onBodyData: (buffer, start, end) => {
        connection.onBodyData(buffer, start, end);
        if (connection.congested) this.#context.exchange.pauseBody();
      },
      onBodyEnd: (trailers) => connection.onBodyEnd(trailers),
    };
  }

  #detach(): void {
    this.#connection = undefined;
    this.#context.body?.unpipe();
  }
}
