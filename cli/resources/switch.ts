// `enable` and `disable`.
import type { AdminClient } from '../../src/client/admin-client.ts';
import { updateCall } from '../../src/client/calls.ts';
import { isAbsent } from '../../src/client/rules-client.ts';
import type { Step } from '../../src/declarative/plan.ts';
import { comparable } from '../../src/editing/object-change.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { type JsonObject, valueAt } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { capitalised } from '../../src/text/wording.ts';
import { printCurl } from '../output/curl.ts';
import { printNote, printWarning } from '../output/messages.ts';
import { dryRun, MOST_TRIES } from './change.ts';
import { existing, type Invocation, refFor } from './invocation.ts';

type Switch = Step & { readonly current: LiveRule; readonly value: JsonObject };

export async function switchTo(isOn: boolean, invocation: Invocation): Promise<void> {
  const { client, kind, flags, words } = invocation;
  const [state, done] = isOn ? ['enabled', 'Enabled'] : ['disabled', 'Disabled'];
  const plugins = await client.pluginsFor(kind);
  for (let tries = 1; ; tries++) {
    const rules: LiveRule[] = [];
    for (const word of new Set(words))
      rules.push(comparable(await existing(client, refFor(invocation, word)), plugins));
    const isDone = ({ value }: LiveRule): boolean => (value.status !== 0) === isOn;
    const steps = rules
      .filter((rule) => !isDone(rule))
      .map((current): Switch => ({ kind, id: current.id, current, value: { ...current.value, status: Number(isOn) } }));
    if (tries === 1)
      for (const rule of rules.filter(isDone)) printNote(`${capitalised(describeRef(rule))} is already ${state}.`);
    if (steps.length === 0) return;
    if (flags.dryRun) return dryRun(client, steps, plugins, flags);
    if (flags.curl) {
      for (const { current, value } of steps) printCurl(client.target, updateCall(current, value));
      return;
    }
    try {
      return await write(client, steps, done);
    } catch (error) {
      // Somebody else wrote one of them first, and their change is to be kept.
      if (valueAt(error, ['status']) !== 409 || tries === MOST_TRIES) throw error;
    }
  }
}

async function write(client: AdminClient, steps: readonly Switch[], done: string): Promise<void> {
  try {
    const edits = steps.map(({ current, ...edit }) => ({ ...edit, expected: current.modifiedIndex }));
    for (const { message } of (await client.rules.apply(edits)).warnings) printWarning(message);
    printNote(`${done} ${named(steps)}.`);
  } catch (error) {
    if (!isAbsent(error)) throw error;
    // APISIX takes one change at a time, so each is reported as it is made.
    for (const { current, value } of steps) {
      await client.resource(current.kind).send(updateCall(current, value));
      printNote(`${done} ${describeRef(current)}.`);
    }
  }
}

function named(refs: readonly ResourceRef[]): string {
  const [first] = refs as [ResourceRef];
  return refs.length === 1 ? describeRef(first) : `${kinds[first.kind].label}s ${refs.map(({ id }) => id).join(', ')}`;
}
