// What a command about objects was given, and the object that its flags describe.
import type { AdminClient } from '../../src/client/admin-client.ts';
import { parseObject } from '../../src/editing/object-text.ts';
import { GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { JsonObject } from '../../src/json.ts';
import { assign, unassign } from '../../src/resources/assignment.ts';
import { withoutTimestamps } from '../../src/resources/diff.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import type { Schema } from '../../src/schema/types.ts';
import { formatNote, parseFile } from '../../src/text/file.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { KIND_COMMANDS } from '../flags/kinds.ts';
import type { Format } from '../options.ts';
import { printWarning } from '../output/messages.ts';

export interface ObjectFlags {
  readonly output?: Format;
  readonly showSecrets?: boolean;
  readonly dryRun?: boolean;
  readonly curl?: boolean;
  readonly set?: readonly string[];
  readonly unset?: readonly string[];
  readonly file?: string;
  readonly [flag: string]: unknown;
}

export interface Invocation {
  readonly client: AdminClient;
  readonly kind: KindName;
  readonly flags: ObjectFlags;
  /** The arguments. */
  readonly words: readonly string[];
}

const MAX_OBJECT_BYTES = 8 * 1024 * 1024;

/** The parent's id from its flag, for a kind that has a parent. */
export function scopeFlag({ kind, flags }: Invocation): string | undefined {
  const { parent } = kinds[kind];
  return parent && (flags[kinds[parent].noun] as string | undefined);
}

export function refFor(invocation: Invocation, word: string): ResourceRef {
  const { kind } = invocation;
  const { parent, variants, label } = kinds[kind];
  const scope = scopeFlag(invocation);
  if (!parent && !variants) return { kind, id: word };
  const id = word.includes('/') || scope === undefined ? word : `${scope}/${word}`;
  if (id.includes('/') && id.startsWith(scope === undefined ? '' : `${scope}/`)) return { kind, id };
  const fix = `Give its id as in ${KIND_COMMANDS[kind].id}${parent ? `, or add --${kinds[parent].noun}` : ''}.`;
  throw new GwError('USAGE', `A ${label} belongs to one ${parent ? kinds[parent].label : 'manager'}.`, { fix });
}

export async function existing(client: AdminClient, ref: ResourceRef): Promise<LiveRule> {
  const rule = await client.resource(ref.kind).rule(ref.id);
  if (rule) return rule;
  const others = ref.id.length > 3 ? (await client.rules.all([ref.kind])).rules.map(({ id }) => id) : [];
  throw new GwError('NOT_FOUND', `There is no ${describeRef(ref)}${didYouMean(ref.id, others)}.`, {
    fix: `See \`gw ${kinds[ref.kind].noun} list\`.`,
  });
}

/** The fields in the file of `-f`, if there is one. */
export function fieldsInFile({ file }: ObjectFlags): JsonObject | undefined {
  if (file === undefined) return undefined;
  const value = parseFile(file, MAX_OBJECT_BYTES, parseObject, (note) => printWarning(formatNote(note)));
  if (!value)
    throw new GwError('BAD_FILE', `${file === '-' ? 'The input' : file} is empty.`, {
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
