import { describeError, GwError } from '../../src/errors.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import { decodeText } from '../../src/text/decode.ts';
import { parseJson } from '../../src/text/json.ts';
import { TextError } from '../../src/text/text-error.ts';
import { fromBytes, percentDecode } from '../http/bytes.ts';
import type { ExchangeHandler, Peer } from '../http/exchange.ts';
import { hasBody, type RequestHead } from '../http/message.ts';
import { errorReply, type Reply, sendReply } from '../http/reply.ts';
import { RequestBody } from '../http/request-body.ts';
import { type LineSource, sendLines } from './line-stream.ts';

export const ADMIN_PATH = '/apisix/admin';
const MAX_ADMIN_BODY_BYTES = 1.5 * 1024 * 1024;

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

export type AdminReply = Reply & { readonly lines?: LineSource };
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
    const body = async (limit = MAX_ADMIN_BODY_BYTES) =>
      hasBody(head) ? new RequestBody(exchange).collect(limit) : Buffer.alloc(0);
    handler(new AdminRequest(head, peer, body))
      .then((reply) => (reply.lines ? sendLines(exchange, reply, reply.lines) : sendReply(exchange, reply)))
      .catch(() => sendReply(exchange, errorReply(500)));
  };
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

  constructor(head: RequestHead, peer: Peer, body: AdminRequest['body']) {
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
  }

  header(name: string): string | undefined {
    return this.head.headers.get(name);
  }

  /** The body as JSON, whatever its content type says: `curl -d` calls everything a form. */
  async json(limit = MAX_ADMIN_BODY_BYTES): Promise<unknown> {
    const bytes = await this.body(limit);
    if (!bytes) throw new AdminError(413, `the body is over the limit of ${limit} bytes`);
    if (bytes.length === 0) throw new AdminError(400, `the body is empty; send JSON, as with curl -d '{…}'`);
    try {
      return parseJson(decodeText(bytes));
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      const { line, column } = error.position;
      const cause = [error.message, error.fix].filter(Boolean).join(' ');
      throw new AdminError(400, `the body is not valid JSON at line ${line}, column ${column}: ${cause}`);
    }
  }
}
