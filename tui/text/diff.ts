// Objects and their changes as lines.
import type { ObjectChange } from '../../src/insight/history.ts';
import { formatPath } from '../../src/json.ts';
import type { FieldChange } from '../../src/resources/diff.ts';
import { describeRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { compareFieldNames } from '../../src/resources/reading-order.ts';
import { counted } from '../../src/text/wording.ts';
import { toYaml } from '../../src/text/write-yaml.ts';
import { accent, bad, dim, good, type Line, styled } from './line.ts';

const ACTIONS = { create: ['+', 'good'], update: ['~', 'warning'], delete: ['-', 'bad'] } as const;

/** Thousands of diffs take seconds to write, and nobody reads them. */
const MOST_DIFFS = 300;

const yamlOf = (value: unknown): string[] => toYaml(value).trimEnd().split('\n');

export function yamlLines(value: unknown): Line[] {
  return yamlOf(value).map((line) => {
    const [, margin, key, rest] = /^([ -]*)([\w.:-]+:)( .*|)$/.exec(line) ?? [];
    return key === undefined ? [line] : [margin ?? '', accent(key), rest ?? ''];
  });
}

export function diffLines(changes: readonly ObjectChange[]): Line[] {
  const heading = (change: ObjectChange): Line => {
    const [mark, tone] = ACTIONS[change.action];
    return [styled(`${mark} ${change.action} ${describeRef(change)}`, tone, 'bold')];
  };
  const diffs = changes.slice(0, MOST_DIFFS).flatMap((change, index): Line[] => {
    const fields = change.diff
      .filter(({ path }) => formatPath(path) !== (kinds[change.kind].idField ?? 'id'))
      .sort((a, b) => compareFieldNames(String(a.path[0]), String(b.path[0])));
    return [...(index > 0 ? [[]] : []), heading(change), ...fields.flatMap(fieldLines)];
  });
  const rest = changes.slice(MOST_DIFFS);
  if (rest.length === 0) return diffs;
  return [...diffs, [], [dim(`And ${counted(rest.length, 'more change')}, without the diffs:`)], ...rest.map(heading)];
}

function fieldLines({ path, before, after }: FieldChange): Line[] {
  const side = (value: unknown): string[] => {
    if (value === undefined) return [];
    const [first = '', ...rest] = yamlOf({ _: value });
    return [formatPath(path) + first.slice(1), ...rest];
  };
  return [...side(before).map((line) => [bad(`  - ${line}`)]), ...side(after).map((line) => [good(`  + ${line}`)])];
}
