// The object that a command's flags describe.
import { parseObject } from '../../src/editing/object-text.ts';
import { GwError } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import { assign, unassign } from '../../src/resources/assignment.ts';
import { withoutTimestamps } from '../../src/resources/diff.ts';
import type { Schema } from '../../src/schema/types.ts';
import { formatNote, parseFile, STDIN } from '../../src/text/file.ts';
import { KIND_COMMANDS } from '../flags/kinds.ts';
import { printWarning } from '../output/messages.ts';
import type { Invocation, ObjectFlags } from './invocation.ts';

const MAX_OBJECT_BYTES = 8 * 1024 * 1024;

/** The fields in the file of `-f`, if there is one. */
export function fieldsInFile({ file }: ObjectFlags): JsonObject | undefined {
  if (file === undefined) return undefined;
  const value = parseFile(file, MAX_OBJECT_BYTES, parseObject, (note) => printWarning(formatNote(note)));
  if (!value)
    throw new GwError('BAD_FILE', `${file === STDIN ? 'The input' : file} is empty.`, {
      fix: 'Give one object, as YAML or JSON.',
    });
  if (Array.isArray(value.routes) || Array.isArray(value.consumers) || Array.isArray(value.services))
    throw new GwError('BAD_FILE', `${file} has lists of objects, not one object.`, {
      fix: 'Use `gw apply` for a rules file.',
    });
  return withoutTimestamps(value);
}

export function hasFieldFlags({ kind, flags }: Invocation): boolean {
  return [...KIND_COMMANDS[kind].flags.map((flag) => flag.option().attributeName()), 'set', 'unset', 'file'].some(
    (name) => flags[name] !== undefined,
  );
}

/** `start` after the kind's own flags, then `--set`, then `--unset`. */
export async function withFlags(start: JsonObject, { kind, flags }: Invocation, schema: Schema): Promise<JsonObject> {
  let value = start;
  for (const flag of KIND_COMMANDS[kind].flags) {
    const given = flags[flag.option().attributeName()];
    if (given !== undefined) value = await flag.apply(value, given);
  }
  return withAssignments(value, flags, schema);
}

export function withAssignments(start: JsonObject, { set = [], unset = [] }: ObjectFlags, schema: Schema): JsonObject {
  const assigned = set.reduce((value, assignment) => assign(value, assignment, schema), start);
  return unset.reduce((value, path) => unassign(value, path, schema), assigned);
}
