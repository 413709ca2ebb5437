// Times and sizes as nginx writes them.

export const MIB = 1024 * 1024;
const TIME_UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const SIZE_UNITS: Readonly<Record<string, number>> = { k: 1024, m: MIB, g: 1024 * MIB };

/** A bare number is seconds, as in nginx. */
export function milliseconds(duration: number | string): number {
  const text = String(duration);
  return Number.parseFloat(text) * (TIME_UNITS[text.replace(/[\d.]/g, '')] ?? 1000);
}

export function bytes(size: number | string): number {
  const text = String(size).toLowerCase();
  return Number.parseInt(text, 10) * (SIZE_UNITS[text.slice(-1)] ?? 1);
}
