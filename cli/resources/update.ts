import { GwError } from '../../src/errors.ts';
import { type JsonObject, mergePatch } from '../../src/json.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { objectSchema } from '../../src/resources/object-schema.ts';
import { KIND_COMMANDS } from '../flags/kinds.ts';
import { modify } from './change.ts';
import { fieldsInFile, hasFieldFlags, withFlags } from './flags.ts';
import { type Invocation, refFor } from './invocation.ts';

export async function update(invocation: Invocation): Promise<void> {
  const { client, kind, flags, words } = invocation;
  const ref = refFor(invocation, words[0] as string);
  if (!hasFieldFlags(invocation)) {
    const command = `gw ${kinds[kind].noun}`;
    throw new GwError('USAGE', 'No change is named.', {
      fix: `Add a flag such as ${KIND_COMMANDS[kind].update}, or run \`${command} edit ${ref.id}\`.`,
    });
  }
  const patch = fieldsInFile(flags) ?? {};
  await modify(client, ref, flags, (value, plugins) =>
    withFlags(mergePatch(value, patch) as JsonObject, invocation, objectSchema(ref, plugins)),
  );
}
