import { describeError, GwError } from '../../src/errors.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import { decodeText } from '../../src/text/decode.ts';
import { parseJson } from '../../src/text/json.ts';
import { TextError } from '../../src/text/text-error.ts';
import { fromBytes, percentDecode } from '../http/bytes.ts';
import type { Exchange, ExchangeHandler, Peer } from '../http/exchange.ts';
import { type LineSource, sendLines } from '../http/line-stream.ts';
import { hasBody, type RequestHead } from '../http/message.ts';
import { errorReply, type Reply, sendReply } from '../http/reply.ts';
import { RequestBody } from '../http/request-body.ts';
import { type LongReply, sendPieces } from './long-reply.ts';

export const ADMIN_PATH = '/apisix/admin';
export const MAX_ADMIN_BODY_BYTES = 1.5 * 1024 * 1024;

/** A refusal with its HTTP status. */
export class AdminError extends GwError {
  readonly reply: Reply;

  constructor(status: number, message: string, headers?: Reply['headers']) {
    super('ADMIN_REFUSAL', message);
    this.reply = { status, body: { error_msg: message }, headers };
  }
}

/** Any other GwError is the store's: the request was fine, and may work later. */
export function asAdminError(error: unknown): AdminError {
  if (error instanceof AdminError) return error;
  return new AdminError(error instanceof GwError ? 503 : 500, describeError(error));
}

/** Turns a refused value into a 400 that names the object. */
export function blameOn<T>(subject: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InvalidValue ? new AdminError(400, `invalid ${subject}: ${error.message}`) : error;
  }
}

export type AdminReply = Reply & { readonly lines?: LineSource; readonly pieces?: LongReply['pieces'] };
export type AdminHandler = (request: AdminRequest) => Promise<AdminReply>;

export const NDJSON = 'application/x-ndjson';

export const ok = (body: string | object): Reply => ({ status: 200, body });
export const streamed = (lines: LineSource): AdminReply => ({
  status: 200,
  headers: { 'Content-Type': NDJSON },
  lines,
});

export function serveAdmin(handler: AdminHandler): ExchangeHandler {
  return (exchange) => {
    const { head, peer } = exchange;
    let hasLeft = false;
    let onLeave = (): void => {};
    exchange.observer = {
      onClientDrain() {},
      onClientAbort() {
        hasLeft = true;
        onLeave();
      },
    };
    const body = (limit = MAX_ADMIN_BODY_BYTES) =>
      new Promise<Buffer | undefined>((resolve, reject) => {
        onLeave = () => reject(new AdminError(400, 'the client has left'));
        if (hasLeft) onLeave();
        else if (hasBody(head)) new RequestBody(exchange).collect(limit).then(resolve, reject);
        else resolve(Buffer.alloc(0));
      });
    const ended: Promise<void> = handler(new AdminRequest(head, peer, body, () => ended))
      .then((reply) => (hasLeft ? undefined : send(exchange, reply)))
      .catch(() => (exchange.responseStarted ? exchange.abort() : sendReply(exchange, errorReply(500))));
  };
}

function send(exchange: Exchange, { lines, pieces, ...reply }: AdminReply): void | Promise<void> {
  if (lines) return sendLines(exchange, reply, lines);
  return pieces ? sendPieces(exchange, { ...reply, pieces }) : sendReply(exchange, reply);
}

/** A request to the Admin or the control API, apart from the connection that carries it. */
export class AdminRequest {
  readonly method: string;
  /** The path's parts, decoded. */
  readonly segments: readonly string[];
  readonly query: URLSearchParams;
  readonly head: RequestHead;
  readonly peer: Peer;
  /** Gives nothing for a body that is over the limit. */
  readonly body: (limit?: number) => Promise<Buffer | undefined>;
  /** Resolves when the work for it is over, and the reply sent or given up. */
  readonly ended: (() => Promise<void>) | undefined;

  constructor(head: RequestHead, peer: Peer, body: AdminRequest['body'], ended?: AdminRequest['ended']) {
    const { method, target } = head;
    const [path = '', query] = target.split(/\?(.*)/s);
    this.method = method === 'HEAD' ? 'GET' : method;
    this.segments = path
      .split('/')
      .filter(Boolean)
      .map((segment) => fromBytes(percentDecode(segment)));
    this.query = new URLSearchParams(query && fromBytes(query));
    this.head = head;
    this.peer = peer;
    this.body = body;
    this.ended = ended;
  }

  header(name: string): string | undefined {
    return this.head.headers.get(name);
  }

  /** It came by way of a worker, so its reply cannot be sent in parts. */
  get isRelayed(): boolean {
    return this.ended === undefined;
  }

  async nonEmptyBody(limit: number): Promise<Buffer> {
    const bytes = await this.body(limit);
    if (!bytes) throw new AdminError(413, `the body is over the limit of ${limit} bytes`);
    if (bytes.length === 0) throw new AdminError(400, `the body is empty; send JSON, as with curl -d '{…}'`);
    return bytes;
  }

  /** The body as JSON, whatever its content type says: `curl -d` calls everything a form. */
  async json(): Promise<unknown> {
    const bytes = await this.nonEmptyBody(MAX_ADMIN_BODY_BYTES);
    try {
      return parseJson(decodeText(bytes));
    } catch (error) {
      throw asBadJson(error);
    }
  }
}

/** Leaves any other error as it is. */
export function asBadJson(error: unknown): unknown {
  if (!(error instanceof TextError)) return error;
  const { line, column } = error.position;
  const cause = [error.message, error.fix].filter(Boolean).join(' ');
  return new AdminError(400, `the body is not valid JSON at line ${line}, column ${column}: ${cause}`);
}
