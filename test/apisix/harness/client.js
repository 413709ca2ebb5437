// A client that sends exactly the bytes that a case describes, which node:http would refuse or tidy.
import { connect } from 'node:net';

export const HOST = 'gwcmp.test';
const TIMEOUT_MS = 10_000;

/** `headers` is a map or a list of pairs. A list as a value repeats the header, and null leaves it out. */
export function headerPairs(headers = []) {
  const pairs = Array.isArray(headers) ? headers : Object.entries(headers);
  return pairs.flatMap(([name, value]) => [value].flat().map((one) => [name, one]));
}

/** Anything but text and bytes is sent as JSON. */
export const bytesOf = (body) =>
  Buffer.from(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);

function serialise({ method = 'GET', path = '/', version = '1.1', headers, body, chunked }) {
  const pairs = headerPairs(headers);
  const lacks = (wanted) => !pairs.some(([name]) => name.toLowerCase() === wanted);
  if (lacks('host')) pairs.unshift(['Host', HOST]);
  let bytes = bytesOf(body ?? '');
  if (chunked) {
    pairs.push(['Transfer-Encoding', 'chunked']);
    const chunk = bytes.length > 0 ? [`${bytes.length.toString(16)}\r\n`, bytes, '\r\n'] : [];
    bytes = Buffer.concat([...chunk, '0\r\n\r\n'].map(bytesOf));
  } else if (body !== undefined && lacks('content-length')) pairs.push(['Content-Length', bytes.length]);
  const lines = pairs.filter(([, value]) => value !== null).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.concat([Buffer.from(`${method} ${path} HTTP/${version}\r\n${lines.join('')}\r\n`), bytes]);
}

/** Names in lower case. A repeated header gives a list. */
export function headerMap(pairs) {
  const map = Object.create(null);
  for (const [name, value] of pairs) {
    const key = name.toLowerCase();
    map[key] = key in map ? [map[key], value].flat() : value;
  }
  return { ...map };
}

const fieldsOf = (lines) =>
  headerMap(lines.filter(Boolean).map((line) => /^([^:]*):?[ \t]*(.*?)[ \t]*$/s.exec(line).slice(1)));

function unchunk(text) {
  let [body, at] = ['', 0];
  for (;;) {
    const lineEnd = text.indexOf('\r\n', at);
    if (lineEnd < 0) return { body, isWhole: false };
    const size = Number.parseInt(text.slice(at, lineEnd), 16);
    if (!(size > 0)) {
      const end = text.indexOf('\r\n\r\n', lineEnd);
      return { body, isWhole: size === 0 && end >= 0, trailers: fieldsOf(text.slice(lineEnd, end).split('\r\n')) };
    }
    body += text.slice(lineEnd + 2, lineEnd + 2 + size);
    at = lineEnd + size + 4;
  }
}

function parse(text, method, isClosed) {
  const headEnd = text.indexOf('\r\n\r\n');
  if (headEnd < 0) return undefined;
  const [statusLine, ...lines] = text.slice(0, headEnd).split('\r\n');
  const [status, headers, rest] = [Number(statusLine.split(' ')[1]), fieldsOf(lines), text.slice(headEnd + 4)];
  if (status < 200 && status !== 101) return parse(rest, method, isClosed);
  if (method === 'HEAD' || [101, 204, 304].includes(status)) return { status, headers, body: '', isWhole: true };
  if (headers['transfer-encoding']) return { status, headers, ...unchunk(rest) };
  const length = headers['content-length'];
  return { status, headers, body: rest, isWhole: length === undefined ? isClosed : rest.length >= Number(length) };
}

/** One request on a connection of its own. Without an answer, the status is `closed` or `timeout`. */
export function send(url, request) {
  const { hostname, port } = new URL(url);
  const socket = connect({
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port || 80),
    localAddress: request.from,
  });
  socket.write(request.raw === undefined ? serialise(request) : Buffer.from(request.raw, 'latin1'));
  let received = '';
  return new Promise((resolve) => {
    const settle = (ending) => {
      const response = parse(received, request.method, ending === 'closed');
      if (!ending && !response?.isWhole) return;
      socket.destroy();
      const { body, ...rest } = response ?? { status: ending, headers: {}, body: '' };
      resolve({ ...rest, body: Buffer.from(body, 'latin1') });
    };
    socket.on('data', (data) => {
      received += data.toString('latin1');
      settle();
    });
    socket.on('error', () => {}).on('close', () => settle('closed'));
    socket.setTimeout(TIMEOUT_MS, () => settle('timeout'));
  });
}
