// Makes one change to one object, or shows it as a dry run or a curl command.
import type { AdminClient } from '../../src/client/admin-client.ts';
import { updateCall } from '../../src/client/calls.ts';
import { withSecretsMasked, withSecretsRestored } from '../../src/client/masking.ts';
import { ruleOf } from '../../src/client/resource-client.ts';
import type { Call } from '../../src/client/transport.ts';
import type { Item } from '../../src/client/types.ts';
import { describeStep, type Step } from '../../src/declarative/plan.ts';
import { bodyOf, checkWrites, comparable, isConflict } from '../../src/editing/object-change.ts';
import { GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { canonicalJson, type JsonObject, mapStrings, valueAt } from '../../src/json.ts';
import { changedPaths } from '../../src/resources/diff.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import type { Plugins } from '../../src/resources/object-schema.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { changeLines } from '../output/changes.ts';
import { printCurl } from '../output/curl.ts';
import { printData } from '../output/data.ts';
import { printNote, printWarning } from '../output/messages.ts';
import { existing, type ObjectFlags } from './invocation.ts';
import { printRules } from './read.ts';

export const MOST_TRIES = 5;

/** Changes an object through `change`, which runs again if somebody else writes first. */
export async function modify(
  client: AdminClient,
  ref: ResourceRef,
  flags: ObjectFlags,
  change: (value: JsonObject, plugins: Plugins) => JsonObject | Promise<JsonObject>,
  done: (before: JsonObject) => string = () => `Updated ${describeRef(ref)}.`,
): Promise<void> {
  const plugins = await client.pluginsFor(ref.kind);
  for (let tries = 1; ; tries++) {
    const current = comparable(await existing(client, ref), plugins);
    const value = bodyOf(ref, await change(current.value, plugins), current, plugins);
    if (flags.curl)
      return printCurl(client.target, await callToShow(client, current, value, plugins, flags), flags.showSecrets);
    if (changedPaths(current.value, value).length === 0) {
      printNote(`Nothing to change in ${describeRef(ref)}.`);
      return flags.output && printRules(client, ref.kind, current, flags);
    }
    if (flags.dryRun) return dryRun(client, [{ ...ref, current, value }], plugins, flags);
    try {
      return await report(
        client,
        ref,
        await client.resource(ref.kind).send(updateCall(current, value)),
        done(current.value),
        flags,
      );
    } catch (error) {
      if (!isConflict(error) || tries === MOST_TRIES) throw error;
    }
  }
}

export async function dryRun(
  client: AdminClient,
  steps: readonly Step[],
  plugins: Plugins,
  { output, showSecrets }: ObjectFlags,
): Promise<void> {
  const writes = steps.flatMap(({ kind, id, value }) => (value ? [{ kind, id, value }] : []));
  const { warnings } = await checkWrites(client, writes, plugins);
  const changes = steps.map((step) => describeStep(step, plugins, showSecrets));
  if (output === 'json' || output === 'yaml') await printData(output, changes);
  else process.stdout.write(`${changeLines(changes, process.stdout).join('\n')}\n`);
  for (const { message } of warnings) printWarning(message);
  printNote('This was a dry run: nothing was changed.');
}

export async function report(
  client: AdminClient,
  { kind, id }: ResourceRef,
  item: Item<unknown>,
  done: string,
  flags: ObjectFlags,
): Promise<void> {
  for (const warning of item.warnings ?? []) printWarning(warning);
  printNote(done);
  if (!flags.output) return;
  // APISIX answers a write with its secrets encrypted, and a read without.
  const read = flags.showSecrets ? await client.resource(kind).get(id) : undefined;
  await printRules(client, kind, { ...ruleOf(kind, read ?? item), id }, flags);
}

/** A call may have stored secrets in it. Those stay masked, which gw takes for "as before". */
async function callToShow(
  client: AdminClient,
  current: LiveRule,
  value: JsonObject,
  plugins: Plugins,
  { showSecrets }: ObjectFlags,
): Promise<Call> {
  const { kind } = current;
  const shown = withSecretsMasked(kind, current.value, plugins);
  const storedSecrets = new Set<unknown>();
  mapStrings(shown, (text, path) => text === MASK && storedSecrets.add(valueAt(current.value, path)));
  const masked = mapStrings(withSecretsMasked(kind, value, plugins), (text, path) =>
    storedSecrets.has(valueAt(value, path)) ? text : valueAt(value, path),
  ) as JsonObject;

  const [call, maskedCall] = [updateCall(current, value), updateCall({ ...current, value: shown }, masked)];
  if (showSecrets || canonicalJson(call.body) === canonicalJson(maskedCall.body)) return call;
  const restored = withSecretsRestored(kind, masked, current.value, plugins).value;
  if (changedPaths(restored, value).length === 0 && (await client.status()).details) return maskedCall;
  throw new GwError('USAGE', `That call has the secrets of ${describeRef(current)} in it.`, {
    fix: 'Add --show-secrets to print it.',
  });
}
