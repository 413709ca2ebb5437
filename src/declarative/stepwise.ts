// Applying a plan to a server that takes one object at a time.

import type { AdminClient } from '../client/admin-client.ts';
import { AdminApiError } from '../client/transport.ts';
import { describeError, GwError } from '../errors.ts';
import type { LiveRule, RuleProblem } from '../insight/apply.ts';
import { isObject, valueAt } from '../json.ts';
import { describeRef, keyOf, type Rule, splitId } from '../resources/keys.ts';
import { kinds } from '../resources/kinds.ts';
import { type Plugins, pluginCalled, pluginSchemaOn } from '../resources/object-schema.ts';
import { parentOf, referencesOf } from '../resources/references.ts';
import { problemOf, problemsIn } from '../resources/rule-problems.ts';
import { MASK, privatePaths } from '../resources/secrets.ts';
import { InvalidValue, inField } from '../schema/problems.ts';
import { problemsByServedSchema } from '../schema/served-schema.ts';
import type { Schema } from '../schema/types.ts';
import { validate } from '../schema/validate.ts';
import { didYouMean } from '../text/suggest.ts';
import type { Step } from './plan.ts';

/** The steps before `failed` were made, and those after it were not tried. */
export class PartlyApplied extends GwError {
  readonly applied: readonly Step[];
  readonly failed: Step;
  readonly untried: readonly Step[];
  /** The server did not answer, so `failed` may have been made too. */
  readonly isUncertain: boolean;

  constructor(steps: readonly Step[], index: number, cause: unknown) {
    super('PARTLY_APPLIED', `Stopped at ${describeRef(steps[index] as Step)}: ${describeError(cause)}`, { cause });
    this.applied = steps.slice(0, index);
    this.failed = steps[index] as Step;
    this.untried = steps.slice(index + 1);
    this.isUncertain =
      !(cause instanceof AdminApiError && cause.status < 500) && valueAt(cause, ['code']) !== 'CANCELLED';
  }
}

export async function applyStepwise(
  client: AdminClient,
  steps: readonly Step[],
  onProgress: (done: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  for (const [index, { kind, id, value }] of steps.entries()) {
    try {
      if (signal?.aborted) throw new GwError('CANCELLED', 'it was interrupted.');
      await (value ? client.resource(kind).put(id, value) : client.resource(kind).delete(id));
    } catch (error) {
      throw new PartlyApplied(steps, index, error);
    }
    onProgress(index + 1);
  }
}

/** What can be known beforehand, from the server's own plugin schemas and the objects that it has. */
export function checkSteps(steps: readonly Step[], live: readonly LiveRule[], plugins: Plugins): RuleProblem[] {
  const after = new Map<string, Rule>(live.map((rule) => [keyOf(rule), rule]));
  for (const { kind, id, value } of steps) {
    if (value) after.set(keyOf({ kind, id }), { kind, id, value });
    else after.delete(keyOf({ kind, id }));
  }
  const touched = new Set(steps.map(keyOf));
  const dangling = [...after.values()].flatMap((rule) => {
    const parent = parentOf(rule);
    return [...referencesOf(rule, rule.value), ...(parent ? [{ ...parent, path: [] }] : [])]
      .filter((target) => !after.has(keyOf(target)))
      .filter((target) => touched.has(keyOf(target)) || (touched.has(keyOf(rule)) && !('mayDangle' in target)))
      .map((target) =>
        problemOf(rule, { path: target.path, message: `names ${describeRef(target)}, which would not exist` }),
      );
  });
  return [
    ...steps.flatMap(({ kind, id, value }) => (value ? checkObject({ kind, id, value }, plugins) : [])),
    ...dangling,
  ];
}

export function checkObject(rule: Rule, plugins: Plugins): RuleProblem[] {
  const { kind, id, value } = rule;
  const { schema, variants } = kinds[kind];
  const masked = privatePaths(kind, value).filter((path) => [valueAt(value, path)].flat().includes(MASK));
  if (masked.length > 0)
    return masked.map((path) =>
      problemOf(rule, { path, message: 'is masked, and this server needs the private key with every change' }),
    );
  const inPlugins = Object.entries(isObject(value.plugins) ? value.plugins : {}).flatMap(([name, conf]) => {
    const plugin = pluginCalled(plugins, name);
    if (plugin)
      return problemsIn(rule, () =>
        inField(['plugins', name], () => validateIfPossible(pluginSchemaOn(kind, plugin), conf)),
      );
    // `plugins` may be the HTTP ones, among which a stream plugin need not be.
    if (kind === 'stream_route') return [];
    return [
      problemOf(rule, {
        path: ['plugins', name],
        message: `is not a plugin that the gateway has${didYouMean(name, Object.keys(plugins))}`,
      }),
    ];
  });
  return [...problemsIn(rule, () => validate(variants?.[splitId(id).scope ?? ''] ?? schema, value)), ...inPlugins];
}

/** Only the server can resolve a reference. */
function validateIfPossible(schema: Schema | undefined, conf: unknown): void {
  const problems =
    schema && !/"\$(env|secret):\/\//i.test(JSON.stringify(conf)) ? problemsByServedSchema(schema, conf) : [];
  if (problems.length > 0) throw new InvalidValue(problems);
}
