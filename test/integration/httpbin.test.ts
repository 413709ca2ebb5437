import { expect, test } from 'vitest';
import { httpbin } from '../../workshop/services/httpbin.ts';
import { send } from '../support/http.ts';
import { lacksHttpbin, startHttpbin } from '../support/httpbin.ts';

const FORWARDED = {
  'x-forwarded-for': '203.0.113.7',
  'x-forwarded-host': 'shop.example',
  'x-forwarded-port': '443',
  'x-forwarded-proto': 'https',
  'x-real-ip': '203.0.113.7',
  'x-request-id': '1',
  'x-consumer-username': 'john',
  via: '1.1 gw',
  apikey: 'john-key',
  traceparent: '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01',
};
const typed = (type, body) => ({ headers: { 'content-type': type, 'content-length': String(body.length) }, body });
const JSON_BODY = typed('application/json', '{"a": [1]}');
const PREFLIGHT = { headers: { origin: 'https://shop.example', 'access-control-request-headers': 'apikey' } };

const REQUESTS = [
  ...['/headers', '/headers?show_env', '/ip', '/get?a=1&a=2&b=', '/anything', '/anything/.env', '/delay/0'].flatMap(
    (path) => [[`GET ${path}`], [`GET ${path}`, { headers: FORWARDED }]],
  ),
  ...['POST', 'PUT', 'PATCH', 'DELETE'].flatMap((method) =>
    ['/anything/goes', `/${method.toLowerCase()}`, '/get', '/headers', '/status/201'].map((path) => [
      `${method} ${path}`,
      JSON_BODY,
    ]),
  ),
  ['POST /post', typed('application/x-www-form-urlencoded', 'a=1&a=2&b=x+y')],
  ['POST /post', typed('text/plain', 'tea')],
  ['OPTIONS /anything', PREFLIGHT],
  ['GET /get', PREFLIGHT],
  ...['/uuid', '/post', '/status/503?x', '/anything/', '/anythingelse', '/headers/more', '/about'].map((path) => [
    `GET ${path}`,
  ]),
];

/** A refusal's words are each one's own. */
const comparable = (status, headers, body) => ({
  status,
  cors: Object.entries(headers)
    .map(([name, value]) => `${name.toLowerCase()}: ${value}`)
    .filter((line) => line.startsWith('access-control-'))
    .sort(),
  body: status === 200 && body?.uuid ? { uuid: body.uuid.length } : status === 200 && body,
});

test.skipIf(lacksHttpbin())("the embedded stack's httpbin answers as the real one does", async () => {
  const realUrl = await startHttpbin();
  for (const [line, { body = '', ...request } = {}] of REQUESTS) {
    const [method, path] = line.split(' ');
    const headers = { host: 'httpbin', connection: 'close', ...request.headers };
    const real = await send(realUrl, path, { method, headers, body: body || undefined });
    const url = new URL(`http://httpbin${path}`);
    const ours = await httpbin({ method, url, headers, body: Buffer.from(body), client: '127.0.0.1' });
    const realBody = real.headers['content-type'] === 'application/json' ? real.json : undefined;
    expect
      .soft(comparable(ours.status ?? 200, ours.headers ?? {}, ours.body), line)
      .toEqual(comparable(real.status, real.headers, realBody));
  }
});
