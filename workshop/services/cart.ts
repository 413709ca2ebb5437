import { tryParseJson, valueAt } from '../../src/json.ts';

export interface CartLine {
  readonly item: string;
  readonly price: number;
  readonly quantity: number;
}

export function linesIn(body: Buffer): CartLine[] {
  const lines = valueAt(tryParseJson(String(body)), ['lines']);
  const isLine = (line: unknown): boolean =>
    ['price', 'quantity'].every((field) => typeof valueAt(line, [field]) === 'number');
  if (Array.isArray(lines) && lines.every(isLine)) return lines;
  throw new Error('send a cart, such as {"lines": [{"price": 12, "quantity": 2}]}');
}

export function sumOf(lines: readonly CartLine[]): number {
  return lines.reduce((sum, { price, quantity }) => sum + price * quantity, 0);
}
