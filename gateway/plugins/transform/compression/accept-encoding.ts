const ENTRY = /^([^\s;]+)\s*(?:;\s*q\s*=\s*(0(?:\.\d*)?|1(?:\.0*)?))?$/;

/** The offer that an `Accept-Encoding` header weighs highest, or the first of equals. None, if plain bytes are better. */
export function preferred<T extends { readonly coding: string }>(offers: readonly T[], header = ''): T | undefined {
  const weights = new Map<string, number>();
  for (const entry of header.toLowerCase().split(',')) {
    const [, coding, weight = '1'] = ENTRY.exec(entry.trim()) ?? [];
    if (coding) weights.set(coding === 'x-gzip' ? 'gzip' : coding, Number(weight));
  }
  const weightOf = ({ coding }: T): number => weights.get(coding) ?? weights.get('*') ?? 0;
  const [best] = offers.toSorted((a, b) => weightOf(b) - weightOf(a));
  return best && weightOf(best) > 0 && weightOf(best) >= (weights.get('identity') ?? 0) ? best : undefined;
}
