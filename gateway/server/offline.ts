// A gateway's checks, with no gateway running: nothing listens, is stored or is called.

import { withSecretsRestored } from '../../src/client/masking.ts';
import { rulesFileSchema } from '../../src/declarative/file-schema.ts';
import { EditsRefused, type RuleProblem } from '../../src/insight/apply.ts';
import { type JsonObject, mapStrings, valueAt, withValueAt } from '../../src/json.ts';
import { keyOf, type Rule } from '../../src/resources/keys.ts';
import type { Plugins } from '../../src/resources/object-schema.ts';
import { problemOf } from '../../src/resources/rule-problems.ts';
import { isSecretReference, MASK } from '../../src/resources/secrets.ts';
import { asPuts } from '../admin/apply-api.ts';
import { ChangeSet } from '../admin/change-set.ts';
import { createLog } from '../base/log.ts';
import { builtInPlugins } from '../plugins/built-in.ts';
import { resolveSettings } from '../settings/resolve.ts';
import type { ServeFlags, Settings } from '../settings/settings.ts';
import { LocalState } from '../state/local-state.ts';
import { SharedStateServer } from '../state/shared-state-server.ts';
import { createRuntime, type Primary, type Runtime } from './runtime.ts';

/** What says which plugins there are, and which router. */
export type OfflineFlags = Pick<ServeFlags, 'config' | 'pluginFiles' | 'rules' | 'strictRules'>;

export interface Verdict {
  readonly problems: readonly RuleProblem[];
  readonly warnings: readonly RuleProblem[];
}

/** With `isPartial`, the rules may refer to objects that are not among them. */
export function checkOffline(written: readonly Rule[], flags: OfflineFlags, isPartial: boolean): Promise<Verdict> {
  return withRuntime(flags, async (runtime) => {
    const { rules, masks } = withStandIns(written, runtime.rules.environment.registry.describe());
    const changes = await ChangeSet.of(runtime.rules, rules, { complete: asPuts(runtime.rules) });
    const problems = isPartial ? changes.ownProblems : await allProblemsOf(changes);
    const values = new Map(rules.map((rule) => [keyOf(rule), rule.value]));
    // Only the gateway can tell what a reference stands for, and only its config.yaml which ports it has.
    const others = changes.warnings.filter(
      (warning) =>
        !isSecretReference(String(valueAt(values.get(keyOf(warning)), warning.path))) &&
        (flags.config !== undefined || warning.kind !== 'stream_route' || warning.path.length > 0),
    );
    return { problems, warnings: [...masks, ...others] };
  });
}

async function allProblemsOf(changes: ChangeSet): Promise<readonly RuleProblem[]> {
  try {
    await changes.writes();
    return [];
  } catch (error) {
    if (!(error instanceof EditsRefused)) throw error;
    return error.problems;
  }
}

/** A mask stands for what only a gateway knows, so it is checked as a reference would be, and each is unlike the others. */
function withStandIns(written: readonly Rule[], plugins: Plugins): { rules: Rule[]; masks: RuleProblem[] } {
  const masks: RuleProblem[] = [];
  const rules = written.map((rule) => {
    let value: unknown = rule.value;
    for (const path of withSecretsRestored(rule.kind, rule.value, undefined, plugins).lost) {
      masks.push(problemOf(rule, { path, message: 'is masked, so it needs a gateway that has the secret' }));
      const name = `masked${masks.length}`;
      const standIn = (text: string): string => (text === MASK ? `$env://${name}` : text.replaceAll(MASK, name));
      value = withValueAt(value, path, mapStrings(valueAt(value, path), standIn));
    }
    return { ...rule, value: value as JsonObject };
  });
  return { rules, masks };
}

export function offlinePlugins(flags: OfflineFlags): Promise<Plugins> {
  return withRuntime(flags, async ({ rules }) => rules.environment.registry.describe());
}

/** The JSON Schema of a rules file, with this gateway's plugins. */
export function offlineFileSchema(flags: OfflineFlags): Promise<JsonObject> {
  return withRuntime(flags, async ({ rules }) => {
    const { registry } = rules.environment;
    return rulesFileSchema(registry.describe(), registry.stream.describe());
  });
}

export async function withRuntime<T>(
  flags: OfflineFlags,
  work: (runtime: Runtime, settings: Settings) => Promise<T>,
): Promise<T> {
  const settings = resolveSettings({ ...flags, workers: 1, accessLog: 'off' });
  return withBareRuntime(settings, async (runtime) => {
    const install = await runtime.plugins.prepare(settings.plugins, (error) => {
      throw error;
    });
    install();
    return work(runtime, settings);
  });
}

/** The operator's plugins are not loaded yet. */
export async function withBareRuntime<T>(settings: Settings, work: (runtime: Runtime) => Promise<T>): Promise<T> {
  const state = new LocalState();
  const log = createLog('error', () => {});
  const primary: Primary = {
    sharedState: new SharedStateServer([], state.keyValues, log),
    counters: (scope) => state.counters(scope),
    reportHealth() {},
    discover: async () => ({ nodes: [], problem: 'no gateway is running' }),
    deliver() {},
    scrape: async () => Buffer.alloc(0),
    node: () => Promise.reject(new Error('no gateway is running')),
  };
  const runtime = createRuntime(settings, builtInPlugins, primary, log);
  try {
    return await work(runtime);
  } finally {
    state.close();
    await runtime.close();
  }
}
