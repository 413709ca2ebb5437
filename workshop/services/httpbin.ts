// As much of httpbin as the lessons use, with its spelling of fields and headers. A test compares it with the real one.
import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryParseJson } from '../../src/json.ts';
import { type Answer, type Call, refusal } from './service.ts';

const MAX_DELAY_SECONDS = 10;
const PATHS = '/anything, /get, /post, /put, /patch, /delete, /headers, /ip, /uuid, /status/CODE and /delay/SECONDS';
const READING = ['GET', 'HEAD'];
const ANY_METHOD = [...READING, 'POST', 'PUT', 'PATCH', 'DELETE', 'TRACE'];

/** httpbin takes these for its own host's, and shows them only if the query has `show_env`. */
const HIDDEN_HEADERS = new Set([
  'connect-time',
  'total-route-time',
  'via',
  'x-forwarded-for',
  'x-forwarded-port',
  'x-forwarded-proto',
  'x-forwarded-protocol',
  'x-forwarded-ssl',
  'x-heroku-dynos-in-use',
  'x-heroku-queue-depth',
  'x-heroku-queue-wait-time',
  'x-real-ip',
  'x-request-id',
  'x-request-start',
  'x-varnish',
]);

type Fields = ReturnType<typeof fieldsOf>;
type Endpoint = readonly [
  path: RegExp,
  methods: readonly string[],
  answer: (fields: Fields, detail: string) => Answer | Promise<Answer>,
];

const withoutMethod = ({ method, ...body }: Fields): Answer => ({ body });

const ENDPOINTS: readonly Endpoint[] = [
  [/^\/anything(\/.+)?$/, ANY_METHOD, (body) => ({ body })],
  [/^\/get$/, READING, ({ args, headers, origin, url }) => ({ body: { args, headers, origin, url } })],
  [/^\/post$/, ['POST'], withoutMethod],
  [/^\/put$/, ['PUT'], withoutMethod],
  [/^\/patch$/, ['PATCH'], withoutMethod],
  [/^\/delete$/, ['DELETE'], withoutMethod],
  [/^\/headers$/, READING, ({ headers }) => ({ body: { headers } })],
  [/^\/ip$/, READING, ({ origin }) => ({ body: { origin } })],
  [/^\/uuid$/, READING, () => ({ body: { uuid: randomUUID() } })],
  [/^\/status\/([2-5]\d\d)$/, ANY_METHOD, (_, code) => ({ status: Number(code) })],
  [
    /^\/delay\/(\d+(?:\.\d+)?)$/,
    ANY_METHOD,
    ({ method, json, ...body }, seconds) => sleep(Math.min(Number(seconds), MAX_DELAY_SECONDS) * 1000, { body }),
  ],
];

export async function httpbin(call: Call): Promise<Answer> {
  return { ...(await answerTo(call)), headers: corsHeaders(call) };
}

function answerTo(call: Call): Answer | Promise<Answer> {
  const { pathname } = call.url;
  for (const [path, methods, answer] of ENDPOINTS) {
    const match = path.exec(pathname);
    if (!match) continue;
    if (call.method === 'OPTIONS') return {};
    if (!methods.includes(call.method)) return refusal(405, `${pathname} does not take ${call.method}`);
    return answer(fieldsOf(call), match[1] ?? '');
  }
  return refusal(404, `httpbin has no ${pathname}. It has ${PATHS}.`);
}

function fieldsOf({ method, url, headers, body, client }: Call) {
  const isForm = headers['content-type']?.startsWith('application/x-www-form-urlencoded');
  return {
    args: valuesOf(url.searchParams),
    data: isForm ? '' : String(body),
    files: {},
    form: isForm ? valuesOf(new URLSearchParams(String(body))) : {},
    headers: shownHeaders(headers, url.searchParams.has('show_env')),
    json: isForm ? null : (tryParseJson(String(body)) ?? null),
    method,
    origin: headers['x-forwarded-for'] ?? client,
    url: `${headers['x-forwarded-proto'] ?? 'http'}${url.href.slice('http'.length)}`,
  };
}

/** A repeated name has a list. */
function valuesOf(params: URLSearchParams): object {
  const lists = new Map<string, string[]>();
  for (const [name, value] of params) if (!lists.get(name)?.push(value)) lists.set(name, [value]);
  return Object.fromEntries([...lists].map(([name, values]) => [name, values.length > 1 ? values : values[0]]));
}

function shownHeaders(headers: IncomingHttpHeaders, showsAll: boolean): object {
  const titleCase = (name: string): string => name.replace(/(?<![a-z])[a-z]/g, (letter) => letter.toUpperCase());
  const shown = Object.entries(headers).filter(([name]) => showsAll || !HIDDEN_HEADERS.has(name));
  return Object.fromEntries(shown.map(([name, value]) => [titleCase(name), value]));
}

/** httpbin allows every origin. */
function corsHeaders({ method, headers }: Call): Answer['headers'] {
  const asked = headers['access-control-request-headers'];
  return {
    'Access-Control-Allow-Origin': headers.origin ?? '*',
    'Access-Control-Allow-Credentials': 'true',
    ...(method === 'OPTIONS' && {
      'Access-Control-Allow-Methods': 'GET, POST, PUT, DELETE, PATCH, OPTIONS',
      'Access-Control-Max-Age': '3600',
      ...(asked !== undefined && { 'Access-Control-Allow-Headers': asked }),
    }),
  };
}
