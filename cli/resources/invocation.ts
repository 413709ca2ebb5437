// What a command about objects was given, and the object that it names.
import type { AdminClient } from '../../src/client/admin-client.ts';
import { GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { KIND_COMMANDS } from '../flags/kinds.ts';
import type { Format } from '../options.ts';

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
