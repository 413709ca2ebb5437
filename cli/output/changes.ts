// Changes to objects, as a history, a plan or a dry run shows them.
import type { ObjectChange } from '../../src/insight/history.ts';
import { formatPath } from '../../src/json.ts';
import { describeRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { printable } from '../../src/text/printable.ts';
import { colours } from './messages.ts';

const MAX_VALUE_LENGTH = 300;

export function changeLines(changes: readonly ObjectChange[], stream: NodeJS.WriteStream): string[] {
  const { green, yellow, red } = colours(stream);
  const marks = { create: [green, '+'], update: [yellow, '~'], delete: [red, '-'] } as const;
  return changes.flatMap((change) => {
    const [paint, mark] = marks[change.action];
    const fields = change.diff
      .filter(({ path }) => formatPath(path) !== (kinds[change.kind].idField ?? 'id'))
      .map(({ path, before, after }) => {
        const field = printable(formatPath(path));
        if (before === undefined) return green(`+ ${field}: ${show(after)}`);
        if (after === undefined) return red(`- ${field}: ${show(before)}`);
        return `~ ${field}: ${red(show(before))} -> ${green(show(after))}`;
      });
    return [paint(`${mark} ${printable(describeRef(change))}`), ...fields.map((line) => `    ${line}`)];
  });
}

function show(value: unknown): string {
  const text = JSON.stringify(value) ?? '';
  return printable(text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text);
}
