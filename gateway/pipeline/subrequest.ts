// A request that a plugin makes to this gateway, as the client of another.

import { BodyCollector } from '../../src/byte-slices.ts';
import { type ByteAccount, noRoom } from '../base/overload/byte-budget.ts';
import type { ExchangeHandler, Peer } from '../http/exchange.ts';
import { MemoryExchange } from '../http/memory-exchange.ts';
import { ProtocolError, statusAllowsBody } from '../http/message.ts';
import { encodeReply, errorReply } from '../http/reply.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import type { Subrequest, SubrequestResult } from '../sdk/subrequest.ts';

interface ParentRequest extends RequestContext {
  readonly account: ByteAccount;
  readonly firstPeer: Peer;
  readonly defaultMaxBodyBytes: number;
}

export class SubExchange extends MemoryExchange {
  readonly parent: ParentRequest;
  readonly body = new BodyCollector();
  failure: 'timed out' | 'too large' | 'cut short' | 'no room' = 'cut short';
  readonly #maxResponseBytes: number;

  constructor(request: Subrequest, parent: ParentRequest) {
    // The connection's own address: the rules that this request meets decide anew whom to believe.
    super(request, parent.connectionPeer);
    this.parent = parent;
    this.maxBodyBytes = parent.defaultMaxBodyBytes;
    this.bytesReceived = request.body.length;
    this.#maxResponseBytes = request.maxResponseBytes;
  }

  write(buffer: Buffer, start: number, end: number): boolean {
    if (this.head.method === 'HEAD' || !statusAllowsBody(this.response?.status ?? 200)) return true;
    this.bodyBytesSent += end - start;
    this.bytesSent = this.bodyBytesSent;
    if (this.bodyBytesSent > this.#maxResponseBytes) this.giveUp('too large');
    else if (!this.parent.account.tryTake(end - start)) this.giveUp('no room');
    else this.body.add(buffer.subarray(start, end));
    return true;
  }

  giveUp(failure: SubExchange['failure']): void {
    this.failure = failure;
    this.abort();
  }
}

export async function runSubrequest(
  request: Subrequest,
  parent: ParentRequest,
  handle: ExchangeHandler,
): Promise<SubrequestResult> {
  let exchange: SubExchange;
  try {
    exchange = new SubExchange(request, parent);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    return encodeReply(errorReply(error.status, error.message));
  }
  const timer = setTimeout(() => exchange.giveUp('timed out'), request.timeoutMs);
  parent.onEnd(() => exchange.abort());
  handle(exchange);
  const isWhole = await exchange.ended;
  clearTimeout(timer);
  if (isWhole && exchange.response) return { head: exchange.response, body: await exchange.body.take() };
  exchange.body.drop();
  exchange.observer?.onClientAbort(499);
  if (exchange.failure === 'no room') throw noRoom();
  return { failure: exchange.failure };
}
