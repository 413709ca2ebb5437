// As much of httpbin as the lessons use, with its spelling of fields and headers.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryParseJson } from '../../src/json.ts';
import { type Answer, type Call, refusal } from './service.ts';

const MAX_DELAY_SECONDS = 10;
const PATHS = '/anything, /get, /post, /headers, /ip, /uuid, /status/CODE and /delay/SECONDS';

const titleCase = (name: string): string => name.replace(/(?<![a-z])[a-z]/g, (letter) => letter.toUpperCase());

export async function httpbin({ method, url, headers, body, client }: Call): Promise<Answer> {
  const isForm = headers['content-type']?.startsWith('application/x-www-form-urlencoded');
  const seen = {
    args: Object.fromEntries(url.searchParams),
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [titleCase(name), value])),
    origin: headers['x-forwarded-for'] ?? client,
    url: url.href,
  };
  const sent = {
    data: isForm ? '' : String(body),
    form: isForm ? Object.fromEntries(new URLSearchParams(String(body))) : {},
    json: isForm ? null : (tryParseJson(String(body)) ?? null),
  };
  const [, name = '', detail = ''] = url.pathname.split('/');
  if (name === 'anything') return { body: { method, ...seen, ...sent } };
  if (['get', 'post', 'put', 'patch', 'delete'].includes(name))
    return method === name.toUpperCase()
      ? { body: { ...seen, ...(method !== 'GET' && sent) } }
      : refusal(405, `/${name} does not take ${method}`);
  if (name === 'headers') return { body: { headers: seen.headers } };
  if (name === 'ip') return { body: { origin: seen.origin } };
  if (name === 'uuid') return { body: { uuid: randomUUID() } };
  if (name === 'status' && /^[2-5]\d\d$/.test(detail)) return { status: Number(detail) };
  if (name === 'delay' && /^\d+(\.\d+)?$/.test(detail))
    return sleep(Math.min(Number(detail), MAX_DELAY_SECONDS) * 1000, { body: seen });
  return refusal(404, `httpbin has no ${url.pathname}. It has ${PATHS}.`);
}
