// What gw would make of each object. It is compiled as a viewer's would be: Lua is parsed, and no reference resolved.
import { withSecretsMasked } from '../../src/client/masking.ts';
import { type JsonObject, mapStrings, type Path, valueAt, withValueAt } from '../../src/json.ts';
import { APISIX_PLUGINS } from '../../src/migrate/apisix-plugins.ts';
import { causeAndFix, type Findings, type Remark } from '../../src/migrate/findings.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { isSecretReference, MASK } from '../../src/resources/secrets.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { integrityProblems } from '../admin/integrity.ts';
import { builtInPlugins, builtInStreamPlugins } from '../plugins/built-in.ts';
import type { CatalogView } from '../rules/catalog.ts';
import { checkAsStored } from '../rules/file-checker.ts';
import { isSwitchedOff } from '../rules/missing-plugins.ts';
import type { Trial } from '../rules/trial.ts';
import { type SourceRule, subjectOf } from './source.ts';

export interface Surroundings {
  readonly trial: Trial;
  readonly catalog: CatalogView;
  readonly hasConfig: boolean;
  readonly unreadPlaces: ReadonlySet<string> | undefined;
}

const MOST_ROUNDS = 20;
const SHORTEST_SECRET = 4;
const EFFECTS: Partial<Record<KindName, string>> = {
  global_rule: 'Every request would get 503.',
  ssl: 'The certificate would not be used.',
  stream_route: 'Connections would be closed.',
  plugin_metadata: 'The metadata would not be used.',
  secret: 'Its references would have no value.',
};
/** A warning about one of these fields means that nothing is served. */
const UNSERVED = /(^|\.)(discovery_type|scheme)$|^protocol$/;

/** Returns whether the object would serve. */
export function checkLoading(rule: SourceRule, around: Surroundings, findings: Findings): boolean {
  const { trial, catalog, hasConfig, unreadPlaces } = around;
  const { registry } = trial.environment;
  const effect = EFFECTS[rule.kind] ?? 'Requests would get 503.';
  // A route that is switched off takes no requests, and a plugin that is missing reads no metadata.
  const gravity = rule.value.status === 0 ? 'warning' : 'blocker';
  const add = (path: Path, remark: Remark): void => {
    const subject = subjectOf(rule, path);
    if (!unreadPlaces?.has(subject.at ?? '')) findings.add(remark, subject);
  };
  const explain = (problem: Problem, otherwise: string) =>
    causeAndFix(withoutSecrets(formatProblem(problem), rule, trial), otherwise);
  const missingAt = (path: Path): string | undefined => {
    const isMetadata = rule.kind === 'plugin_metadata';
    const name = isMetadata ? rule.id : path.length === 2 && path[0] === 'plugins' ? String(path[1]) : undefined;
    const offered =
      rule.kind === 'stream_route' ? [registry.stream] : isMetadata ? [registry, registry.stream] : [registry];
    return name === undefined || offered.some(({ plugins }) => plugins.has(name)) ? undefined : name;
  };

  let serves = !rule.isRefused;
  let checked = checkAsStored(rule, trial);
  // Compiling stops at the first plugin that fails, so that one is taken out to see the rest.
  for (let round = 0, { value } = rule; round < MOST_ROUNDS; round++) {
    const faults = [...checked.lacks, ...checked.mistakes];
    serves &&= faults.length === 0;
    for (const fault of faults) {
      const missing = missingAt(fault.path);
      const severity = missing && rule.kind === 'plugin_metadata' ? 'note' : gravity;
      const { problem, fix } = missing
        ? explainMissing(missing, rule.kind, hasConfig)
        : explain(fault, 'Correct it. If APISIX drops the object for this too, you can delete it.');
      add(fault.path, {
        severity,
        code: missing ? 'missing-plugin' : 'invalid-object',
        problem: `${problem} ${effect}`,
        fix,
      });
    }
    const plugin = faults[0]?.path.slice(0, 2) ?? [];
    if (plugin.length < 2 || plugin[0] !== 'plugins' || !faults.every(({ path }) => path[1] === plugin[1])) break;
    value = withValueAt(value, plugin, undefined) as JsonObject;
    checked = checkAsStored({ ...rule, value }, trial);
  }

  for (const warning of checked.warnings) {
    const { path } = warning;
    const skipped = missingAt(path);
    const isAboutPorts = rule.kind === 'stream_route' && path.length === 0;
    if (isSecretReference(String(valueAt(rule.value, path))) || (isAboutPorts && !hasConfig)) continue;
    if (skipped) {
      const isIdle = rule.kind === 'plugin_metadata' || isSwitchedOff(valueAt(rule.value, path));
      const { problem, fix } = explainMissing(skipped, rule.kind, hasConfig);
      const outcome = isIdle ? 'That changes nothing here.' : 'Requests are served, but it logs or traces nothing.';
      add(path, {
        severity: isIdle ? 'note' : 'warning',
        code: 'skipped-plugin',
        problem: `${problem} ${outcome}`,
        fix,
      });
    } else if (UNSERVED.test(path.join('.')) && (path[0] !== 'plugins' || path.at(-2) === 'upstream')) {
      const fix =
        path.at(-1) === 'discovery_type'
          ? 'Use `discovery_type: dns`, or list the `nodes`.'
          : 'Keep this traffic on APISIX.';
      add(path, { severity: gravity, code: 'missing-feature', ...explain(warning, fix) });
      serves = false;
    } else add(path, { severity: 'warning', code: 'not-honoured', ...explain(warning, 'Correct or remove that.') });
  }
  for (const problem of serves ? integrityProblems(catalog, registry, rule, rule.value) : [])
    add(problem.path, { severity: 'warning', code: 'inconsistent', ...explain(problem, 'Correct that.') });
  return serves;
}

function explainMissing(name: string, kind: KindName, hasConfig: boolean): Pick<Remark, 'problem' | 'fix'> {
  const [builtIn, list] =
    kind === 'stream_route' ? [builtInStreamPlugins, 'stream_plugins'] : [builtInPlugins, 'plugins'];
  if (builtIn.some((plugin) => plugin.name === name)) {
    return {
      problem: `\`${list}\` in config.yaml leaves out ${name}, so APISIX passes over it.`,
      fix: 'Take it out of the rules to keep things as they are, or list it to have it run.',
    };
  }
  if (APISIX_PLUGINS.has(name) || kind === 'stream_route') {
    return {
      problem: `gw lacks the ${kind === 'stream_route' ? 'stream ' : ''}plugin ${name}.`,
      fix: 'Replace it (`gw plugin list` shows what there is), or keep this traffic on APISIX.',
    };
  }
  const own = 'put it on apisix.extra_lua_path and list it in `plugins`';
  return {
    problem: `${name} is no plugin of gw's or APISIX's, and no file was loaded for it.`,
    fix: `If it is your own Lua plugin, ${hasConfig ? own : 'add -c config.yaml, so that it can be found'}.`,
  };
}

/** A message may quote a field, and Lua's quotes the code near a mistake. */
function withoutSecrets(message: string, { kind, value }: SourceRule, { environment }: Trial): string {
  let shown = message.replace(/ near ['<].*/s, '');
  const masked = withSecretsMasked(kind, value, environment.registry.describe());
  mapStrings(value, (text, path) => {
    if (text.length >= SHORTEST_SECRET && valueAt(masked, path) !== text) shown = shown.replaceAll(text, MASK);
  });
  return shown;
}
