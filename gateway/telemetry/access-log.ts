import { appendFileSync, mkdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { appendLines, LOG_FILE_MODE, printLines } from '../base/files/whole-lines.ts';
import { fromBytes } from '../http/bytes.ts';
import type { Context } from '../pipeline/context.ts';
import type { Batcher } from '../sdk/batcher.ts';
import type { Redactor } from '../sdk/redactor.ts';
import { compileTemplate } from '../sdk/template.ts';
import { requestVariable, type Variable } from '../sdk/variables.ts';
import type { BatchManager } from './batch-manager.ts';
import { summarise } from './summary.ts';

export interface AccessLogSettings {
  /** A file, or STDOUT. */
  readonly path: string;
  /** `text`, `json`, or text with variables in it. */
  readonly format: string;
  readonly escape: 'default' | 'json';
}

export const STDOUT = '-';
/** The consumer stands where nginx has the Basic user name, which some APIs use for their key. */
const TEXT_FORMAT =
  '$remote_addr - $consumer_name [$time_local] $http_host "$request" $status $body_bytes_sent $request_time ' +
  '"$http_referer" "$http_user_agent" $upstream_addr $upstream_status $upstream_response_time $route_id';

/** Throws if the file cannot be written. */
export function createLogFile(path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  appendFileSync(path, '', { mode: LOG_FILE_MODE });
}

/** One line for each request. The file is opened for each batch, so it can be rotated with no signal. */
export class AccessLog {
  readonly #lineOf: (context: Context) => string;
  readonly #batcher: Batcher<string>;

  constructor(settings: AccessLogSettings, batches: BatchManager, redactor: Redactor) {
    const { path, format } = settings;
    this.#lineOf =
      format === 'json' ? (context) => JSON.stringify(summarise(context, redactor)) : compileLine(settings, redactor);
    this.#batcher = batches.batcher('access log', {
      name: 'access-log',
      maxEntries: 1000,
      idleMs: 200,
      maxAgeMs: 1000,
      retries: 0,
      retryDelayMs: 0,
      inOrder: true,
      maxPending: () => 100_000,
      send: (lines) => (path === STDOUT ? printLines(process.stdout.fd, lines) : append(path, lines)),
    });
  }

  write(context: Context): void {
    if (!this.#batcher.admits()) return;
    const line = `${this.#lineOf(context)}\n`;
    this.#batcher.add(line, Buffer.byteLength(line), { peer: context.peer });
  }
}

function compileLine(
  { format, escape: escaping }: AccessLogSettings,
  redactor: Redactor,
): (context: Context) => string {
  const lookUp = redactor.variables((name): Variable => {
    if (name === 'request_body') return ({ keptBody }) => keptBody?.toString('latin1');
    // The format is nginx's, where this is what the client sent.
    if (name === 'request_uri') return ({ requestUri }) => requestUri;
    return requestVariable(name) ?? (({ variables }) => variables.get(name));
  });
  const { parts } = compileTemplate(format === 'text' ? TEXT_FORMAT : format, lookUp);
  const [quote, absent] = escaping === 'json' ? [asJson, ''] : [asNginx, '-'];
  const pieces = parts.map((part) => (typeof part === 'string' ? fromBytes(part) : part));
  return (context) =>
    pieces.map((piece) => (typeof piece === 'string' ? piece : quote(piece.read(context) || absent))).join('');
}

function asNginx(bytes: string): string {
  return bytes.replace(
    /[^ !#-[\]-~]/g,
    (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}

function asJson(bytes: string): string {
  return JSON.stringify(fromBytes(bytes)).slice(1, -1);
}

async function append(path: string, lines: readonly string[]): Promise<void> {
  const file = await open(path, 'a', LOG_FILE_MODE);
  await appendLines(file, lines).finally(() => file.close());
}
