// A function as Azure hosts it: under /api, with its key in x-functions-key or ?code=.
import { linesIn, sumOf } from './cart.ts';
import { type Answer, type Call, refusal } from './service.ts';

const FUNCTION_KEY = 'tea-function-key';
const DISCOUNT_PERCENT = 10;

export function pricing({ method, url, headers, body }: Call): Answer {
  if (url.pathname !== '/api/price') return refusal(404, `There is no function at ${url.pathname}, only /api/price.`);
  if ((headers['x-functions-key'] ?? url.searchParams.get('code')) !== FUNCTION_KEY)
    return refusal(401, "The function's key is missing or wrong.");
  if (method !== 'POST') return refusal(405, 'The function takes a cart, by POST.');
  const lines = linesIn(body);
  const discount = Math.round(sumOf(lines) * DISCOUNT_PERCENT) / 100;
  return { body: { lines, discount, total: sumOf(lines) - discount, priced_by: 'function' } };
}
