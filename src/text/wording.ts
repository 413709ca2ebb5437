export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function withArticle(noun: string): string {
  return `${/^([aeiou]|ssl)/i.test(noun) ? 'an' : 'a'} ${noun}`;
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** In its largest unit of which there are two or more. */
export function formatDuration(seconds: number): string {
  const [size, unit] = (
    [
      [86_400, 'd'],
      [3600, 'h'],
      [60, 'm'],
    ] as const
  ).find(([least]) => seconds >= 2 * least) ?? [1, 's'];
  return `${Math.floor(seconds / size)}${unit}`;
}

/** Rounding never makes some look like none, or like all. */
export function formatShare(part: number, whole: number): string {
  if (part === 0 || part >= whole) return part === 0 ? '0%' : '100%';
  return part < whole / 100 ? '<1%' : `${Math.min(99, Math.round((part / whole) * 100))}%`;
}

/** The first `most` characters, and a mark if there were more. For a terminal's columns, use `truncated`. */
export function clipped(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}
