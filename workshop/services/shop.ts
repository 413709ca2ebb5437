// The monolith: a page, a cart and its own pricing.
import { type CartLine, linesIn, sumOf } from './cart.ts';
import { type Answer, type Call, refusal } from './service.ts';
import { SHOP_PAGE } from './shop-page.ts';

const CART: readonly CartLine[] = [
  { item: 'Green tea', price: 12, quantity: 2 },
  { item: 'Strainer', price: 6, quantity: 1 },
];

export function shop({ method, url, body }: Call): Answer {
  switch (url.pathname) {
    case '/':
      return { headers: { 'Content-Type': 'text/html; charset=utf-8' }, body: SHOP_PAGE };
    case '/about':
      return { body: { shop: 'The Tea Shop' } };
    case '/checkout':
      return { body: { lines: CART } };
    case '/price': {
      if (method !== 'POST') return refusal(405, '/price takes a cart, by POST');
      const lines = linesIn(body);
      return { body: { lines, total: sumOf(lines), priced_by: 'monolith' } };
    }
    default:
      return refusal(404, `The shop has no ${url.pathname}. It has /, /about, /checkout and /price.`);
  }
}
