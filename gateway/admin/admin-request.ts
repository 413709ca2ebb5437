import { GwError } from '../../src/errors.ts';
import { decodeText } from '../../src/text/decode.ts';
import { parseJson } from '../../src/text/json.ts';
import { TextError } from '../../src/text/text-error.ts';
import { fromBytes, percentDecode } from '../http/bytes.ts';
import type { Exchange } from '../http/exchange.ts';
import { hasBody } from '../http/message.ts';
import type { Reply } from '../http/reply.ts';
import { RequestBody } from '../http/request-body.ts';

export const MAX_ADMIN_BODY_BYTES = 1.5 * 1024 * 1024;

/** A refusal with its HTTP status. */
export class AdminError extends GwError {
  readonly reply: Reply;

  constructor(status: number, message: string, headers?: Reply['headers']) {
    super('ADMIN_REFUSAL', message);
    this.reply = { status, body: { error_msg: message }, headers };
  }
}

export class AdminRequest {
  readonly method: string;
  /** The path's parts, decoded. */
  readonly segments: readonly string[];
  readonly query: URLSearchParams;
  readonly exchange: Exchange;

  constructor(exchange: Exchange) {
    const { method, target } = exchange.head;
    const [path = '', query] = target.split(/\?(.*)/s);
    this.method = method === 'HEAD' ? 'GET' : method;
    this.segments = path
      .split('/')
      .filter(Boolean)
      .map((segment) => fromBytes(percentDecode(segment)));
    this.query = new URLSearchParams(query && fromBytes(query));
    this.exchange = exchange;
  }

  header(name: string): string | undefined {
    return this.exchange.head.headers.get(name);
  }

  /** The body as JSON, whatever its content type says: `curl -d` calls everything a form. */
  async json(): Promise<unknown> {
    const { exchange } = this;
    const bytes = hasBody(exchange.head)
      ? await new RequestBody(exchange).collect(MAX_ADMIN_BODY_BYTES)
      : Buffer.alloc(0);
    if (!bytes) throw new AdminError(413, `the body is over the limit of ${MAX_ADMIN_BODY_BYTES} bytes`);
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
