/** A media type or range of the document, without its parameters. */
export function rangeOf(written: string): string {
  return written.replace(/;.*/s, '').trim().toLowerCase();
}

/** The ranges that cover a type, the narrowest first. */
export function rangesFor(type: string): string[] {
  const [kind] = type.split('/');
  const suffix = /\+[^+]+$/.exec(type)?.[0];
  return [type, ...(suffix ? [`${kind}/*${suffix}`] : []), `${kind}/*`, '*/*'];
}
