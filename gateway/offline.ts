// A gateway's checks, with no gateway running: nothing listens, is stored or is called.
import { EditsRefused, type RuleProblem } from '../src/insight/apply.ts';
import { valueAt } from '../src/json.ts';
import { keyOf, type Rule } from '../src/resources/keys.ts';
import type { Plugins } from '../src/resources/object-schema.ts';
import { isSecretReference } from '../src/resources/secrets.ts';
import { asPuts } from './admin/apply-api.ts';
import { ChangeSet } from './admin/change-set.ts';
import { createLog } from './log.ts';
import { builtInPlugins } from './plugins/built-in.ts';
import { createRuntime, type Primary, type Runtime } from './runtime.ts';
import { resolveSettings } from './settings/resolve.ts';
import type { ServeFlags } from './settings/settings.ts';
import { LocalState } from './state/local-state.ts';

/** What says which plugins there are, and which router. */
export type OfflineFlags = Pick<ServeFlags, 'config' | 'pluginFiles'>;

export interface Verdict {
  readonly problems: readonly RuleProblem[];
  readonly warnings: readonly RuleProblem[];
}

/** With `isPartial`, the rules may refer to objects that are not among them. */
export function checkOffline(rules: readonly Rule[], flags: OfflineFlags, isPartial: boolean): Promise<Verdict> {
  return withRuntime(flags, async (runtime) => {
    const changes = await ChangeSet.of(runtime.rules, rules, { complete: asPuts(runtime.rules) });
    const values = new Map(rules.map((rule) => [keyOf(rule), rule.value]));
    // Only the gateway can tell what a reference stands for, and only its config.yaml which ports it has.
    const warnings = changes.warnings.filter(
      (warning) =>
        !isSecretReference(String(valueAt(values.get(keyOf(warning)), warning.path))) &&
        (flags.config !== undefined || warning.kind !== 'stream_route' || warning.path.length > 0),
    );
    try {
      if (!isPartial) changes.writes();
      return { problems: changes.ownProblems, warnings };
    } catch (error) {
      if (!(error instanceof EditsRefused)) throw error;
      return { problems: error.problems, warnings };
    }
  });
}

export function offlinePlugins(flags: OfflineFlags): Promise<Plugins> {
  return withRuntime(flags, async ({ rules }) => rules.environment.registry.describe());
}

async function withRuntime<T>(flags: OfflineFlags, work: (runtime: Runtime) => Promise<T>): Promise<T> {
  const settings = resolveSettings({ ...flags, workers: 1, accessLog: 'off' });
  const state = new LocalState();
  const primary: Primary = {
    counters: (scope) => state.counters(scope),
    reportHealth() {},
    deliver() {},
    scrape: async () => Buffer.alloc(0),
  };
  const runtime = createRuntime(
    settings,
    builtInPlugins,
    primary,
    createLog('error', () => {}),
  );
  try {
    const install = await runtime.plugins.prepare(settings.plugins, (error) => {
      throw error;
    });
    install();
    return await work(runtime);
  } finally {
    state.close();
    await runtime.close();
  }
}
