import { type ParseError, printParseErrorCode, visit } from 'jsonc-parser';
import { tryParseJson } from '../json.ts';
import { type Position, positionAt, TextError } from './text-error.ts';

export const MAX_JSON_DEPTH = 64;
/** The characters below the space. */
const CONTROLS = 32;
const LONGEST_ESCAPE = '\\u0000'.length;

/**
 * Parses JSON as people type it: line breaks and tabs may stand unescaped inside strings.
 * `isShallow` is for a text whose depth has been checked.
 */
export function parseJson(text: string, { isShallow = false } = {}): unknown {
  const quickly = isShallow ? tryParseJson(text) : undefined;
  if (quickly !== undefined) return quickly;
  const rawControls = scan(text);
  try {
    return JSON.parse(replaceControls(text, rawControls, (char) => JSON.stringify(char).slice(1, -1)));
  } catch {
    // Spaces keep every offset where it was.
    throw locateError(
      replaceControls(text, rawControls, () => ' '),
      text,
    );
  }
}

export function tooDeep(position: Position): TextError {
  return new TextError(`it nests deeper than ${MAX_JSON_DEPTH} levels.`, position, 'Flatten it.');
}

/** Finds the control characters inside strings, and enforces the depth limit before anything recurses. */
function scan(text: string): number[] {
  const rawControls: number[] = [];
  let inString = false;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text.charAt(at);
    if (char === '"') inString = !inString;
    else if (inString) {
      if (char === '\\') at++;
      else if (text.charCodeAt(at) < CONTROLS) rawControls.push(at);
    } else if (char === '}' || char === ']') depth = Math.max(0, depth - 1);
    else if ((char === '{' || char === '[') && ++depth > MAX_JSON_DEPTH) throw tooDeep(positionAt(text, at));
  }
  return rawControls;
}

/** By character codes: a string for each of a million controls would take most of a second. */
function replaceControls(text: string, places: readonly number[], replacement: (char: string) => string): string {
  if (places.length === 0) return text;
  const replacements = Array.from({ length: CONTROLS }, (_, code) => replacement(String.fromCharCode(code)));
  const codes = new Uint16Array(text.length + places.length * LONGEST_ESCAPE);
  let length = 0;
  for (let at = 0, next = 0; at < text.length; at++) {
    if (at !== places[next]) codes[length++] = text.charCodeAt(at);
    else {
      const written = replacements[text.charCodeAt(at)] as string;
      for (let index = 0; index < written.length; index++) codes[length++] = written.charCodeAt(index);
      next++;
    }
  }
  return Buffer.from(codes.buffer, 0, 2 * length).toString('utf16le');
}

function firstError(text: string): Pick<ParseError, 'error' | 'offset'> | undefined {
  let first: ReturnType<typeof firstError>;
  const onError = (error: ParseError['error'], offset: number): never => {
    first = { error, offset };
    throw new Error('stop');
  };
  try {
    visit(text, { onError }, { disallowComments: true });
  } catch {
    // Recovering from it would take long, and mismatched brackets can overflow the stack.
  }
  return first;
}

function locateError(repaired: string, original: string): TextError {
  const first = firstError(repaired);
  const offset = first?.offset ?? 0;
  const position = positionAt(original, offset);
  const found = original.charAt(offset);
  if (/[‘’“”„']/.test(found)) return new TextError(`${found} is not a JSON quote.`, position, 'Use straight "quotes".');
  if (/[/#]/.test(found)) return new TextError('JSON has no comments.', position, 'Remove the comment.');
  if (/[}\]]/.test(found) && original.slice(0, offset).trimEnd().endsWith(',')) {
    return new TextError(`there is a comma before ${found}.`, position, 'Remove the comma.');
  }
  const code = first ? printParseErrorCode(first.error) : 'InvalidSymbol';
  const fix = code === 'InvalidSymbol' ? 'Names and strings need "double quotes".' : undefined;
  return new TextError(`${code.replace(/\B[A-Z]/g, ' $&').toLowerCase()}.`, position, fix);
}
