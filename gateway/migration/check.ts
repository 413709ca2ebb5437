// `gw migrate check`. It reads with the code that `gw serve` reads with, and nothing listens, is written or is served.
import type { Target } from '../../src/client/target.ts';
import { GwError } from '../../src/errors.ts';
import { byUrgency, Findings, type MigrationFinding, type MigrationReport } from '../../src/migrate/findings.ts';
import { keyOf, parseKey } from '../../src/resources/keys.ts';
import { runAtOnce } from '../base/time-slices.ts';
import { isOwn } from '../lua/own-plugin.ts';
import { CatalogAfter } from '../rules/catalog-after.ts';
import { Trial } from '../rules/trial.ts';
import { withBareRuntime } from '../server/offline.ts';
import type { Runtime } from '../server/runtime.ts';
import { luaFileOf } from '../server/user-plugins/load.ts';
import type { ServeFlags } from '../settings/settings.ts';
import { type Configuration, readConfiguration } from './configuration.ts';
import { checkApisixDefaults, checkWayBack, type OwnPluginKind } from './going-back.ts';
import { checkIgnoredSettings } from './ignored-settings.ts';
import { checkLoading } from './loading.ts';
import { LuaGaps } from './lua-gaps.ts';
import { checkPluginLists, loadOwnPlugins } from './own-plugins.ts';
import { checkDifferences, checkSharedNames } from './rule-differences.ts';
import { checkSettings } from './setting-differences.ts';
import type { RuleSource } from './source.ts';
import { readRulesFile } from './sources/rules-file.ts';

export interface CheckOptions extends Pick<ServeFlags, 'config' | 'rules' | 'etcd' | 'dataDir' | 'pluginFiles'> {
  /** With one, the rules are those of a running gateway. */
  readonly target?: Target;
  /** Only the way back matters. That is always so for the rules of a running gw, or of its embedded store. */
  readonly isGoingBack?: boolean;
}

export async function checkMigration(options: CheckOptions): Promise<MigrationReport> {
  const [forward, back] = [new Findings('to-gw'), new Findings('back')];
  const configuration = readConfiguration(options, forward);
  return withBareRuntime({ ...configuration.settings, workers: 1 }, async (runtime) => {
    await loadOwnPlugins(runtime, configuration, forward);
    const source = await readRules(options, configuration, runtime, forward, back);
    const unusable = await examine(source, configuration, runtime, forward, back);
    const isGoingBack = options.isGoingBack || source?.gw !== undefined;
    if (isGoingBack && source) checkApisixDefaults(source, configuration, runtime.plugins.registry, back);
    if (source?.rules.length === 0 && !source.unreadPlaces?.size) {
      const fix = 'If there should be some, check the address, the prefix or the file.';
      forward.add({
        severity: 'warning',
        code: 'no-rules',
        problem: `There are no rules in ${source.description}.`,
        fix,
      });
    }
    // What keeps the rules from being read leaves the way back unchecked too.
    const findings = isGoingBack
      ? [
          ...back.list(),
          ...forward.list().filter(({ code }) => ['bad-setting', 'unreadable-rules', 'no-rules'].includes(code)),
        ]
      : [...forward.list(), ...back.list().map(notBlocking)];
    return {
      direction: isGoingBack ? 'back' : 'to-gw',
      config: configuration.file ?? null,
      rules: source?.description ?? null,
      objects: source?.rules.length ?? 0,
      unusable: isGoingBack ? 0 : unusable,
      findings: findings.sort(byUrgency),
    };
  });
}

function notBlocking(finding: MigrationFinding): MigrationFinding {
  return finding.severity === 'blocker' ? { ...finding, severity: 'warning' } : finding;
}

/** Nothing if they cannot be had. Only the client that is needed is loaded. */
async function readRules(
  { target, dataDir, rules: givenFile, etcd: givenEtcd }: CheckOptions,
  { settings: { store }, hasLostStore }: Configuration,
  { rules }: Runtime,
  forward: Findings,
  back: Findings,
): Promise<RuleSource | undefined> {
  const unchecked = (cause: string, fix: string, severity: 'blocker' | 'warning' = 'blocker'): undefined =>
    void forward.add({ severity, code: 'unreadable-rules', problem: `The rules were not checked: ${cause}`, fix });
  if (target) return (await import('./sources/admin-api.ts')).readAdminApi(target, back);
  if (dataDir !== undefined) {
    const entries = await (await import('../store/embedded.ts')).readEmbedded(dataDir);
    const stored = entries.flatMap(({ key, value }) => [parseKey(key) ?? []].flat().map((ref) => ({ ...ref, value })));
    return { description: `the embedded store in ${dataDir}`, rules: stored, gw: { store: 'embedded' } };
  }
  if (hasLostStore && givenFile === undefined)
    return unchecked('a setting that says where they are cannot be used.', 'Correct that first.');
  try {
    if (store.type === 'file') return await readRulesFile(store.path, rules, forward, back);
    if (store.type === 'etcd')
      return await (await import('./sources/etcd.ts')).readEtcd(store, rules.environment.registry, forward, back);
  } catch (error) {
    // A source that the command line names is the user's slip, and no finding about the set-up.
    if (!(error instanceof GwError) || givenFile !== undefined || givenEtcd) throw error;
    return unchecked(error.message, error.fix ?? 'Correct that.');
  }
  return store.type === 'api'
    ? unchecked('they are pushed to APISIX, which keeps them in memory.', 'Add --server and --key.', 'warning')
    : unchecked(
        'config.yaml names no etcd host and no rules file. APISIX then uses 127.0.0.1:2379, but gw would start empty.',
        'Set deployment.etcd.host. Or give this check and gw serve --etcd URL, or --rules FILE.',
      );
}

/** Returns how many objects gw cannot use. */
async function examine(
  source: RuleSource | undefined,
  configuration: Configuration,
  runtime: Runtime,
  forward: Findings,
  back: Findings,
): Promise<number> {
  const { rules = [], isOnEtcd, unreadPlaces } = source ?? {};
  const { registry, log } = runtime.rules.environment;
  const hasConfig = configuration.file !== undefined;
  const writes = rules.map((rule) => ({ key: keyOf(rule), value: rule.value }));
  const catalog = runAtOnce(CatalogAfter.of(runtime.rules.catalog, writes));
  const ownPlugins = ownPluginsOf(source, configuration, runtime);
  const trial = new Trial(runtime.rules, 'viewer');
  const gaps = new LuaGaps(runtime.plugins.lua, log);
  try {
    if (hasConfig) {
      checkIgnoredSettings(configuration, forward);
      checkSettings(configuration, forward);
    } else {
      const problem = 'No config.yaml was given, so the settings, the keyring and your own plugins were not checked.';
      forward.add({ severity: 'warning', code: 'no-config', problem, fix: 'Add -c config.yaml.' });
    }
    checkPluginLists(runtime, configuration, gaps, forward);
    checkSharedNames(rules, forward);
    let unusable = 0;
    for (const rule of rules) {
      const serves = checkLoading(rule, { trial, catalog, hasConfig, unreadPlaces }, forward);
      checkDifferences(rule, configuration, registry, gaps, forward);
      // A running gw may have plugins that this process lacks.
      if (serves || ownPlugins.size > 0) checkWayBack(rule, { registry, catalog, isOnEtcd, ownPlugins }, back);
      if (!serves) unusable++;
    }
    return unusable;
  } finally {
    trial.close();
    await gaps.close();
  }
}

function ownPluginsOf(
  source: RuleSource | undefined,
  { settings }: Configuration,
  { plugins: { registry, lua } }: Runtime,
): Map<string, OwnPluginKind> {
  const remote = Object.entries(source?.gw?.plugins ?? {}).filter(([, { category }]) => category === 'custom');
  const kinds = new Map<string, OwnPluginKind>(remote.map(([name]) => [name, 'unknown']));
  for (const { name } of [...registry.plugins.values()].filter(isOwn)) {
    if (!settings.plugins.enabled?.includes(name)) kinds.set(name, 'unlisted');
    else if (luaFileOf(lua, name) === undefined) kinds.set(name, 'unknown');
  }
  return kinds;
}
