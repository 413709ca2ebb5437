// Makes one change to one object, or shows it as a dry run or a curl command.
import type { AdminClient } from '../../src/client/admin-client.ts';
import { updateCall } from '../../src/client/calls.ts';
import { MASKED_PROBLEM, withSecretsMasked, withSecretsRestored } from '../../src/client/masking.ts';
import { ruleOf } from '../../src/client/resource-client.ts';
import { isAbsent } from '../../src/client/rules-client.ts';
import type { Call } from '../../src/client/transport.ts';
import type { Item } from '../../src/client/types.ts';
import { withKeysMasked } from '../../src/declarative/normalise.ts';
import { completed, describeStep, type Step } from '../../src/declarative/plan.ts';
import { checkObject } from '../../src/declarative/stepwise.ts';
import { GwError } from '../../src/errors.ts';
import { EditsRefused, type LiveRule } from '../../src/insight/apply.ts';
import { canonicalJson, type JsonObject, mapStrings, valueAt } from '../../src/json.ts';
import { changedPaths } from '../../src/resources/diff.ts';
import { describeRef, type ResourceRef, splitId } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import type { Plugins } from '../../src/resources/object-schema.ts';
import { problemOf } from '../../src/resources/rule-problems.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { changeLines } from '../output/changes.ts';
import { printCurl } from '../output/curl.ts';
import { printData } from '../output/data.ts';
import { printNote, printWarning } from '../output/messages.ts';
import { existing, type ObjectFlags } from './flags.ts';
import { printRules } from './read.ts';

const MOST_TRIES = 5;

export const isConflict = (error: unknown): boolean => valueAt(error, ['status']) === 412;

/** The whole object to write. It throws for a mask with no secret behind it, or an id that is another's. */
export function bodyOf(
  ref: ResourceRef,
  written: JsonObject,
  current: LiveRule | undefined,
  plugins: Plugins,
): JsonObject {
  const { idField = 'id' } = kinds[ref.kind];
  const named = written[idField];
  if (
    named !== undefined &&
    named !== current?.value[idField] &&
    ![ref.id, splitId(ref.id).name].includes(String(named))
  )
    throw new EditsRefused([
      problemOf(ref, { path: [idField], message: 'cannot be changed; create another object instead' }),
    ]);
  const { value, lost } = completed(ref, written, current?.value, plugins);
  if (lost.length > 0) throw new EditsRefused(lost.map((path) => problemOf(ref, { path, message: MASKED_PROBLEM })));
  return value;
}

/** As `bodyOf` would give it if nothing were changed, so that the two differ only in what was. */
export function comparable(current: LiveRule, plugins: Plugins): LiveRule {
  return {
    ...current,
    value: completed(current, withKeysMasked(current, current.value), current.value, plugins).value,
  };
}

/** Changes an object through `change`, which runs again if somebody else writes first. */
export async function modify(
  client: AdminClient,
  ref: ResourceRef,
  flags: ObjectFlags,
  change: (value: JsonObject, plugins: Plugins) => JsonObject | Promise<JsonObject>,
  done = `Updated ${describeRef(ref)}.`,
): Promise<void> {
  const plugins = await client.plugins();
  for (let tries = 1; ; tries++) {
    const current = comparable(await existing(client, ref), plugins);
    const value = bodyOf(ref, await change(current.value, plugins), current, plugins);
    if (flags.curl) return printCurl(client.target, await callToShow(client, current, value, plugins, flags));
    if (changedPaths(current.value, value).length === 0) {
      printNote(`Nothing to change in ${describeRef(ref)}.`);
      return flags.output && printRules(client, ref.kind, current, flags);
    }
    if (flags.dryRun) return dryRun(client, [{ ...ref, current, value }], plugins, flags);
    try {
      return await report(client, ref, await client.resource(ref.kind).send(updateCall(current, value)), done, flags);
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
  const { warnings } = await client.rules.apply(writes, { dryRun: true }).catch((error: unknown) => {
    if (!isAbsent(error)) throw error;
    const problems = writes.flatMap((rule) => checkObject(rule, plugins));
    if (problems.length > 0) throw new EditsRefused(problems);
    return { warnings: [] };
  });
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
  if (flags.output) await printRules(client, kind, { ...ruleOf(kind, item), id }, flags);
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
