// What forward-auth asks.
import { type Answer, type Call, refusal } from './service.ts';

const USERS = new Map([
  ['Bearer ada-token', 'ada'],
  ['Bearer bob-token', 'bob'],
]);

export function auth({ url, headers }: Call): Answer {
  if (url.pathname !== '/check') return refusal(404, `The auth service has no ${url.pathname}, only /check.`);
  const user = USERS.get(headers.authorization ?? '');
  if (user) return { headers: { 'X-User-Id': user } };
  return refusal(401, `The auth service got ${headers.authorization ? 'an unknown' : 'no'} Authorization header.`);
}
