// Copies of requests, for a server whose answers and troubles are nothing to the client.

import { type Address, formatAddress } from '../../src/address.ts';
import { describeError } from '../../src/errors.ts';
import { Deadline } from '../base/clock.ts';
import type { Log, LogFields } from '../base/log.ts';
import { ByteAccount } from '../base/overload/byte-budget.ts';
import { throttledLog } from '../base/throttled-log.ts';
import { GrowingBuffer } from '../http/growing-buffer.ts';
import { FRAMING_ROLES } from '../http/header-roles.ts';
import type { HeaderList } from '../http/headers.ts';
import { headerListOf } from '../http/http2-headers.ts';
import { type BodySink, CHUNKED } from '../http/message.ts';
import { GATHER_MS, MAX_REPLAYED_BODY } from '../http/request-body.ts';
import type { Mirror } from '../sdk/mirror.ts';
import type { OutgoingRequest, ResponseListener, UpstreamChannel } from '../upstream/channel.ts';
import type { NodeSet } from '../upstream/node-list.ts';
import { ConnectionPools } from '../upstream/pool.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import type { Context } from './context.ts';
import { outgoingRequest } from './outgoing-request.ts';

/** For each mirror's address, in each process. */
export const MIRROR_LIMITS = { requests: 512, waitingMib: 32 } as const;
const SLICE_BYTES = 64 * 1024;

/** What one address is being sent. */
interface Lane {
  readonly copies: Set<Copy>;
  waitingBytes: number;
  complain(fields: LogFields): void;
}

/** One process's mirrors. Their limits and connections go by address, and outlive changes to the rules. */
export class Mirrors {
  readonly #pools = new ConnectionPools();
  readonly #lanes = new Map<string, Lane>();
  readonly #log: Log;

  constructor(log: Log) {
    this.#log = log;
  }

  /** `upstream` has the one node. */
  to(upstream: CompiledUpstream): Mirror {
    const address = formatAddress(upstream.nodes.configured[0] as Address);
    return {
      send: (request, target, extraHeader) => {
        const context = request as Context;
        const lane = this.#lane(address);
        const headers = headerListOf(context.headers.entries(FRAMING_ROLES));
        if (extraHeader) headers.set(extraHeader);
        const host = context.upstreamHost ?? (context.exchange.head.authority || address);
        const head = { ...outgoingRequest(context, host, undefined), target, headers };
        const copy = new Copy(head, upstream, this.#pools, lane);
        if (context.body) context.body.copyTo(copy.input);
        else copy.input.onBodyEnd(undefined);
        context.onEnd(() => copy.onOriginalEnd());
      },
    };
  }

  close(): void {
    for (const { copies } of this.#lanes.values()) for (const copy of copies) copy.stop();
    this.#pools.close();
  }

  #lane(mirror: string): Lane {
    let lane = this.#lanes.get(mirror);
    if (lane) return lane;
    const complain = throttledLog(this.#log.warn, 'a request was not mirrored');
    lane = { copies: new Set(), waitingBytes: 0, complain: (fields) => complain({ mirror, ...fields }) };
    this.#lanes.set(mirror, lane);
    return lane;
  }
}

/** One request on its way to a mirror. Where it cannot keep up, it is cut off: the original never waits. */
class Copy {
  #head: OutgoingRequest;
  readonly #upstream: CompiledUpstream;
  readonly #pools: ConnectionPools;
  readonly #lane: Lane;
  readonly #waiting = new GrowingBuffer();
  /** Its own, since a copy may outlast the request. */
  readonly #account = new ByteAccount();
  /** Older than what is waiting, and counted until all of it is sent. */
  #sending: Buffer | undefined;
  #sent = 0;
  #channel: UpstreamChannel | undefined;
  #deadline: Deadline | undefined;
  #state: 'unborn' | 'connecting' | 'sending' | 'sent' | 'over' = 'unborn';
  #end: { readonly trailers: HeaderList | undefined } | undefined;

  constructor(head: OutgoingRequest, upstream: CompiledUpstream, pools: ConnectionPools, lane: Lane) {
    this.#head = head;
    this.#upstream = upstream;
    this.#pools = pools;
    this.#lane = lane;
  }

  readonly input: BodySink = {
    onBodyData: (buffer, start, end) => {
      if (this.#state === 'over') return;
      if (this.#lane.waitingBytes + end - start > MIRROR_LIMITS.waitingMib * 2 ** 20)
        return this.stop(`${MIRROR_LIMITS.waitingMib} MiB are waiting for the mirror`);
      if (!this.#account.tryTake(end - start)) return this.stop('the byte budget has no room for it');
      this.#lane.waitingBytes += end - start;
      this.#waiting.add(buffer.subarray(start, end));
      this.#advance();
    },
    onBodyEnd: (trailers) => {
      this.#end = { trailers };
      this.#advance();
    },
  };

  onOriginalEnd(): void {
    if (!this.#end) this.stop('its body was not read to the end');
    if (this.#state === 'over') return;
    // A response that trickles on for ever meets none of these by itself.
    const { connectMs, sendMs, readMs } = this.#upstream.timeouts;
    this.#deadline = new Deadline(() => this.stop());
    this.#deadline.set(connectMs + sendMs + readMs);
  }

  stop(cause?: string): void {
    if (this.#state === 'over') return;
    this.#state = 'over';
    this.#channel?.destroy();
    this.#deadline?.dispose();
    this.#lane.copies.delete(this);
    this.#account.close();
    this.#lane.waitingBytes -= this.#waiting.take().length + (this.#sending?.length ?? 0);
    this.#sending = undefined;
    if (cause !== undefined) this.#lane.complain({ cause });
  }

  #advance(): void {
    if (this.#state === 'unborn' && !this.#awaitsLength()) this.#start();
    const channel = this.#channel as UpstreamChannel;
    while (this.#state === 'sending' && !channel.congested) {
      if (this.#sending || this.#waiting.size > 0) this.#sendSlice(channel);
      else if (this.#end) {
        this.#state = 'sent';
        channel.onBodyEnd(this.#end.trailers);
      } else return;
    }
  }

  /** Like the upstream, a mirror may refuse chunks, so a small body is waited for and sent with its length. */
  #awaitsLength(): boolean {
    if (this.#head.bodyLength !== CHUNKED || this.#upstream.isHttp2 || this.#waiting.size > MAX_REPLAYED_BODY)
      return false;
    if (this.#end) {
      if (!this.#end.trailers) this.#head = { ...this.#head, bodyLength: this.#waiting.size };
      return false;
    }
    if (!this.#deadline) {
      this.#deadline = new Deadline(() => this.#start());
      this.#deadline.set(GATHER_MS);
    }
    return true;
  }

  #sendSlice(channel: UpstreamChannel): void {
    this.#sending ??= this.#waiting.take();
    const end = Math.min(this.#sending.length, this.#sent + SLICE_BYTES);
    channel.onBodyData(this.#sending, this.#sent, end);
    this.#sent = end;
    if (end < this.#sending.length) return;
    this.#lane.waitingBytes -= end;
    this.#account.giveBack(end);
    [this.#sending, this.#sent] = [undefined, 0];
  }

  #start(): void {
    this.#deadline?.dispose();
    if (this.#lane.copies.size >= MIRROR_LIMITS.requests) {
      this.stop(`${MIRROR_LIMITS.requests} requests are waiting for the mirror`);
      return;
    }
    this.#state = 'connecting';
    this.#lane.copies.add(this);
    Promise.resolve(this.#upstream.nodes.current())
      .then((nodes) => this.#state === 'over' || this.#connect(nodes))
      .catch((error: unknown) => this.stop(describeError(error)));
  }

  #connect({ balancer, problem }: NodeSet): void {
    const node = problem === undefined ? balancer.pick(undefined, '') : undefined;
    if (!node) throw new Error(problem);
    const { keepAlive, isHttp2, timeouts, scheme } = this.#upstream;
    const destination = { address: node.address, tls: this.#upstream.tls?.(), serverName: node.host };
    const key = `${scheme} ${node.host} ${node.poolKey}`;
    const channel = isHttp2
      ? this.#pools.openStream(key, destination, keepAlive, true)
      : (this.#pools.takeIdle(key) ?? this.#pools.connect(key, destination, keepAlive, false));
    this.#channel = channel;
    channel.assign(this.#listenerFor(channel), timeouts);
  }

  #listenerFor(channel: UpstreamChannel): ResponseListener {
    // The channel has gone back to its pool, or closed.
    const letGo = (cause?: string): void => {
      this.#channel = undefined;
      this.stop(cause);
    };
    return {
      onConnected: () => {
        this.#state = 'sending';
        channel.sendHead(this.#head);
        this.#advance();
      },
      onUpstreamDrain: () => this.#advance(),
      onInterim() {},
      onResponse() {},
      onUpgrade() {},
      onBodyData() {},
      onBodyEnd: () => letGo(),
      onFailure: ({ cause }) => letGo(cause),
    };
  }
}
