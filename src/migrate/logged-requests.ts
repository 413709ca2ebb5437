// The requests in an access log or a tap recording.
import { TAP_FORMAT } from '../insight/tap.ts';
import { isObject, type JsonObject, tryParseJson, valueAt } from '../json.ts';
import { errorAt, parseFile } from '../text/file.ts';

export const MAX_LOG_BYTES = 256 * 1024 * 1024;

/** Its strings hold bytes, as they go on the wire. */
export interface LoggedRequest {
  readonly method: string;
  readonly uri: string;
  readonly host: string | undefined;
  readonly headers: readonly (readonly [name: string, value: string])[];
  /** The id of the route that took it, if the log says. */
  readonly route: string | undefined;
}

export interface RequestLog {
  readonly requests: readonly LoggedRequest[];
  /** The numbers of the lines that hold no request. A log has them, for what clients sent that was not HTTP. */
  readonly unreadLines: readonly number[];
}

/** APISIX's and gw's default formats, and nginx's `combined`, which has no host. */
const TEXT_LINE = /\] (?:(\S+) )?"(\S+) (\S+) HTTP\/[\d.]+" \d{3} \S+(?: [\d.]+)?(?: "([^"]*)" "([^"]*)")?(.*)/;
/** Only gw's format ends with a word that is not quoted, after the upstream's time. */
const ROUTE_AT_END = / (?:[\d.]+|-) ([\w.-]+)$/;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const FIELD_VALUE = /^[\t -~\x80-\xff]*$/;

export function readRequestLog(path: string): RequestLog {
  const requests: LoggedRequest[] = [];
  const unreadLines: number[] = [];
  for (const [index, line] of parseFile(path, MAX_LOG_BYTES, (text) => text.split(/\r\n?|\n/)).entries()) {
    const entry = line.trimStart().startsWith('{') ? tryParseJson(line) : undefined;
    if (line.trim() === '' || valueAt(entry, ['type']) === 'skipped') continue;
    if (isObject(entry) && entry.type === 'request' && entry.format !== TAP_FORMAT) {
      const problem = `this is in format ${entry.format}, which this gw cannot read.`;
      throw errorAt(path, { line: index + 1, column: 1 }, problem, 'Upgrade gw.');
    }
    const request = isObject(entry) ? fromJson(entry) : fromText(line.trimEnd());
    if (request && canBeSent(request)) requests.push(request);
    else unreadLines.push(index + 1);
  }
  return { requests, unreadLines };
}

function fromText(line: string): LoggedRequest | undefined {
  const [, host, method, uri, referer, agent, rest = ''] = TEXT_LINE.exec(line) ?? [];
  if (method === undefined || uri === undefined) return undefined;
  const headers = Object.entries({ Referer: given(referer), 'User-Agent': given(agent) });
  return {
    method,
    uri: unescaped(uri),
    host: given(host),
    headers: headers.flatMap(([name, value]) => (value === undefined ? [] : [[name, unescaped(value)] as const])),
    route: given(ROUTE_AT_END.exec(rest)?.[1]),
  };
}

/** A tap's line, gw's JSON access log, a logger plugin's entry, or a format whose fields have nginx's names. */
function fromJson(entry: JsonObject): LoggedRequest | undefined {
  const first = (...paths: string[]): string | undefined =>
    paths.map((path) => given(valueAt(entry, path.split('.')))).find((text) => text !== undefined);
  const [, methodInLine, uriInLine] = /^(\S+) (\S+) HTTP\//.exec(first('request') ?? '') ?? [];
  const method = first('method', 'request_method', 'request.method') ?? methodInLine;
  const uri = first('request_uri', 'request.uri') ?? uriInLine ?? first('uri');
  if (method === undefined || uri === undefined) return undefined;
  const written = entry.headers ?? valueAt(entry, ['request', 'headers']);
  const pairs: unknown[][] = isObject(written)
    ? Object.entries(written)
    : Array.isArray(written)
      ? written.filter(Array.isArray)
      : [];
  return {
    method,
    uri: asBytes(uri),
    host: first('http_host', 'host', 'request.headers.host'),
    headers: pairs.flatMap(([name, values]) =>
      [values].flat().map((value) => [String(name), asBytes(String(value))] as const),
    ),
    route: first('route', 'route_id'),
  };
}

function canBeSent({ method, uri, host = '', headers }: LoggedRequest): boolean {
  const areHeadersSound = headers.every(([name, value]) => TOKEN.test(name) && FIELD_VALUE.test(value));
  return /^[A-Z-]+$/.test(method) && /^\/[!-~\x80-\xff]*$/.test(uri) && /^[!-~]*$/.test(host) && areHeadersSound;
}

/** nginx logs a dash for what is absent. */
function given(value: unknown): string | undefined {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  return text === '' || text === '-' ? undefined : text;
}

export function asBytes(text: string): string {
  return Buffer.from(text).toString('latin1');
}

function unescaped(text: string): string {
  return asBytes(text).replace(/\\x([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
