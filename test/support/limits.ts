// What the tests of limits share. Their figures are the docs', never the code's constants.
import { expect, onTestFinished, test } from 'vitest';
import { exchangeBytes } from './http.ts';
import { lua, startLua } from './lua.ts';
import { startHttp } from './upstreams.ts';

export const [KIB, MIB] = [1024, 1024 * 1024];
export const FORM = 'application/x-www-form-urlencoded';
export const ANSWERING = { 'fault-injection': { abort: { http_status: 204 } } };

/** Each row's `attempt` gets one gateway, first with its `limit` and then with one more, and gives its `outcomes`. */
export function testPairs(rows) {
  test.each(rows)('$what: $limit, and one more', async ({ config, limit, outcomes, attempt }) => {
    const gw = await startLua({ config });
    expect([await attempt(gw, limit), await attempt(gw, limit + 1)]).toEqual(outcomes);
  });
}

/** Pads `text` at its % to `size` bytes. */
export const padded = (text, size) => text.replace('%', 'x'.repeat(size - text.length + 1));
export const posting = (type, body) => ({ method: 'POST', headers: { 'content-type': type }, body });
export const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export async function closedAtEnd(starting) {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

/** The URL of a service that answers with `body`. */
export async function serving(body) {
  const server = startHttp((request, response) => request.resume().on('end', () => response.end(body)));
  return `http://${(await closedAtEnd(server)).address}`;
}

export async function statusOf(gw, route, request = {}) {
  await gw.route('/', undefined, undefined, route);
  return (await gw.request('/', request)).status;
}

export async function statusOfLua(gw, code, request = {}) {
  await gw.route('/', lua(code));
  return (await gw.request('/', request)).status;
}

/** Asks for many paths in one pipeline. */
export function flood({ url }, paths) {
  const requests = paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: a\r\n`);
  return exchangeBytes(url, `${requests.join('\r\n')}Connection: close\r\n\r\n`);
}
