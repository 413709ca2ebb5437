import { toBytes } from '../http/bytes.ts';
import type { RequestContext } from './request-context.ts';
import type { Variable } from './variables.ts';

/** A regular expression's groups, for `$1` and the like. */
export type Captures = readonly (string | undefined)[];

export interface Placeholder<Context = RequestContext> {
  /** A variable's name, or a group's number. */
  readonly name: string;
  readonly read: (context: Context, captures?: Captures) => string | undefined;
}

/** Text with `$name`, `${name}`, `${name ?? default}` and `$1` in it. `\$` is a dollar sign. */
export interface Template<Context = RequestContext> {
  readonly parts: readonly (string | Placeholder<Context>)[];
  /** Its text, if it has no placeholder. */
  readonly constant: string | undefined;
  /** A variable without a value leaves a gap. */
  render(context: Context, captures?: Captures): string;
  /** Like `render`, but gives nothing unless at least one variable has a value. */
  renderIfResolved(context: Context): string | undefined;
}

const PLACEHOLDER = /(?<!\\)(\$(?:\{[^}]+\}|\d+|post_arg(?:\.\w+)+|[A-Za-z_]\w*))/;

export function compileTemplate(text: string, variable: (name: string) => Variable): Template;
/** @internal For another kind of context. */
export function compileTemplate<Context>(
  text: string,
  variable: (name: string) => Variable<Context>,
): Template<Context>;
export function compileTemplate<Context>(
  text: string,
  variable: (name: string) => Variable<Context>,
): Template<Context> {
  const parts = text
    .split(PLACEHOLDER)
    .map((part, index) => (index % 2 === 1 ? placeholder(part, variable) : toBytes(part.replaceAll('\\$', '$'))))
    .filter((part) => part !== '');
  return {
    parts,
    constant: parts.every((part) => typeof part === 'string') ? parts.join('') : undefined,
    render(context, captures) {
      let result = '';
      for (const part of parts) result += typeof part === 'string' ? part : (part.read(context, captures) ?? '');
      return result;
    },
    renderIfResolved(context) {
      let result = '';
      let resolved = false;
      for (const part of parts) {
        const value = typeof part === 'string' ? part : part.read(context);
        resolved ||= typeof part !== 'string' && value !== undefined;
        result += value ?? '';
      }
      return resolved ? result : undefined;
    },
  };
}

function placeholder<Context>(written: string, variable: (name: string) => Variable<Context>): Placeholder<Context> {
  const [name = '', fallback] = written
    .replace(/^\$\{?|\}$/g, '')
    .split(/\?\?(.*)/s)
    .map((part) => part.trim());
  const fallbackBytes = fallback && toBytes(fallback);
  if (/^\d+$/.test(name)) return { name, read: (_context, captures) => captures?.[Number(name)] ?? fallbackBytes };
  const read = variable(name);
  return { name, read: (context) => read(context)?.toString() ?? fallbackBytes };
}
