import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { positionAt, TextError } from './text-error.ts';

export const MAX_JSON_DEPTH = 64;

/** Parses JSON as people type it: line breaks and tabs may stand unescaped inside strings. */
export function parseJson(text: string): unknown {
  const rawControls = scan(text);
  const replaceControls = (replacement: (char: string) => string): string =>
    text.replace(/[\x00-\x1f]/g, (char, at: number) => (rawControls.has(at) ? replacement(char) : char));
  try {
    return JSON.parse(replaceControls((char) => JSON.stringify(char).slice(1, -1)));
  } catch {
    // Spaces keep every offset where it was.
    throw locateError(
      replaceControls(() => ' '),
      text,
    );
  }
}

/** Finds the control characters inside strings, and enforces the depth limit before anything recurses. */
function scan(text: string): Set<number> {
  const rawControls = new Set<number>();
  let inString = false;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text.charAt(at);
    if (char === '"') inString = !inString;
    else if (inString) {
      if (char === '\\') at++;
      else if (char < ' ') rawControls.add(at);
    } else if (char === '}' || char === ']') depth = Math.max(0, depth - 1);
    else if ((char === '{' || char === '[') && ++depth > MAX_JSON_DEPTH) {
      throw new TextError(`it nests deeper than ${MAX_JSON_DEPTH} levels.`, positionAt(text, at), 'Flatten it.');
    }
  }
  return rawControls;
}

function locateError(repaired: string, original: string): TextError {
  const errors: ParseError[] = [];
  try {
    parse(repaired, errors, { disallowComments: true });
  } catch {
    // Mismatched brackets can overflow the stack during recovery; the first error is known by then.
  }
  const offset = errors[0]?.offset ?? 0;
  const position = positionAt(original, offset);
  const found = original.charAt(offset);
  if (/[‘’“”„']/.test(found)) return new TextError(`${found} is not a JSON quote.`, position, 'Use straight "quotes".');
  if (/[/#]/.test(found)) return new TextError('JSON has no comments.', position, 'Remove the comment.');
  if (/[}\]]/.test(found) && original.slice(0, offset).trimEnd().endsWith(',')) {
    return new TextError(`there is a comma before ${found}.`, position, 'Remove the comma.');
  }
  const code = errors[0] ? printParseErrorCode(errors[0].error) : 'InvalidSymbol';
  const fix = code === 'InvalidSymbol' ? 'Names and strings need "double quotes".' : undefined;
  return new TextError(`${code.replace(/\B[A-Z]/g, ' $&').toLowerCase()}.`, position, fix);
}
