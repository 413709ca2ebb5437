import { compileRegex, toBytes } from '../../api.ts';

export interface Pattern {
  test(text: string): boolean;
  /** ajv, which reads a lenient `claim_schema`, tells patterns apart by this. */
  toString(): string;
}

/**
 * JSON Schema's patterns are JavaScript's, and those written for APISIX are PCRE. The Unicode flag refuses
 * what only PCRE has, such as `\A` and `[[:alpha:]]`, so nothing is misread. The caller limits the time.
 */
export function compilePattern(source: string): Pattern {
  // Escapes such as `\_` are common in OpenAPI documents, and that flag refuses them too.
  const strict = source.replace(/\\([^A-Za-z0-9])/gu, (_, char: string) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
  try {
    return new RegExp(strict, 'u');
  } catch {
    // PCRE has no such escape, so this is JavaScript's older syntax.
    if (/\\u[0-9a-f]{4}/i.test(source)) return new RegExp(source);
    const regex = compileRegex(source);
    return { test: (text) => regex.exec(toBytes(text)) !== null, toString: () => `pcre ${source}` };
  }
}
