// Follows the JSONPaths that most rules have, ten times as fast as the library can through a view.
import { chunksOf, isList, isMap } from './large-json.ts';
import { isSpellingOf } from './sent-body.ts';

/** A name, an index, or EVERY. */
export type Step = string | number;
export const EVERY = '*';

const STEP = /\.([A-Za-z_][\w-]*)|\[(\d+)\]|\.\*|\[\*\]/gy;

/** Nothing for a path that has more than names, indexes and wildcards. */
export function stepsOf(selector: string): Step[] | undefined {
  const found = [...`.${selector}`.matchAll(STEP)];
  if (found.reduce((length, [text]) => length + text.length, 0) <= selector.length) return undefined;
  return found.map(([, name, index]) => name ?? (index === undefined ? EVERY : Number(index)));
}

/** Visits the values at a path, with its names in any case. */
export function follow(root: unknown, steps: readonly Step[], visit: (value: unknown, isExact: boolean) => void): void {
  function walk(value: unknown, at: number, isExact: boolean): void {
    const step = steps[at];
    if (step === undefined) visit(value, isExact);
    else if (isList(value)) {
      let index = 0;
      for (const chunk of step === EVERY || typeof step === 'number' ? chunksOf(value) : [])
        for (const item of chunk) if (step === EVERY || step === index++) walk(item, at + 1, isExact);
    } else if (isMap(value) && typeof step === 'string') {
      for (const chunk of chunksOf(value))
        for (const sent of Object.keys(chunk))
          if (step === EVERY || isSpellingOf(step, sent))
            walk(chunk[sent], at + 1, isExact && (step === EVERY || sent === step));
    }
  }
  walk(root, 0, true);
}
