// What an APISIX would make of the rules that gw serves.
import { APISIX_PLUGINS, OFF_BY_DEFAULT } from '../../src/migrate/apisix-plugins.ts';
import type { Findings, Remark } from '../../src/migrate/findings.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import { apisixRefusals, fieldsToRespell, type Surroundings } from '../rules/apisix-refusals.ts';
import { configuredPlugins } from '../rules/configured-plugins.ts';
import { isSwitchedOff } from '../rules/missing-plugins.ts';
import type { PluginRegistry } from '../rules/registry.ts';
import type { Configuration } from './configuration.ts';
import { type RuleSource, type SourceRule, subjectOf } from './source.ts';

const WRITE_AGAIN = "Write the object again through gw's Admin API, which stores the form that APISIX accepts.";

/** Of the operator's plugins: APISIX runs none that `plugins` leaves out, and may or may not have the file of another. */
export type OwnPluginKind = 'unlisted' | 'unknown';

export interface WayBack extends Surroundings, Pick<RuleSource, 'isOnEtcd'> {
  readonly ownPlugins: ReadonlyMap<string, OwnPluginKind>;
}

export function unreadableByApisix(field: string): Remark {
  const problem = `\`${field}\` is encrypted, and APISIX would use it without decrypting it.`;
  return { severity: 'blocker', code: 'not-in-apisix-form', problem, fix: WRITE_AGAIN };
}

export function checkWayBack(rule: SourceRule, way: WayBack, findings: Findings): void {
  const { registry, isOnEtcd, ownPlugins } = way;
  for (const refusal of apisixRefusals(rule, rule.value, way)) {
    const effect = refusal.loses === 'object' ? 'ignore the whole object' : 'leave a plugin out';
    const problem = `APISIX would ${effect}: ${formatProblem(refusal)}.`;
    const fix = 'Change that before APISIX serves it. gw serves it as it is.';
    findings.add({ severity: 'blocker', code: 'refused-by-apisix', problem, fix }, subjectOf(rule, refusal.path));
  }

  const asApisixReads = isOnEtcd ? rule.stored : rule.value;
  const fields = asApisixReads ? fieldsToRespell(rule, asApisixReads, registry) : [];
  if (fields.length > 0) {
    const problem = `APISIX would refuse or misread \`${fields.join('`, `')}\` as it is written.`;
    const fix = isOnEtcd
      ? WRITE_AGAIN
      : 'Write it in the form that "Sharing it with APISIX" in docs/operations.md gives.';
    findings.add({ severity: 'blocker', code: 'not-in-apisix-form', problem, fix }, subjectOf(rule));
  }

  for (const { name, path, conf, place } of configuredPlugins(rule, rule.value, registry)) {
    const kind = place === 'metadata' || isSwitchedOff(conf) ? undefined : ownPlugins.get(name);
    if (kind === undefined) continue;
    const isSure = kind === 'unlisted' && !APISIX_PLUGINS.has(name);
    const remark: Remark = {
      severity: isSure ? 'blocker' : 'warning',
      code: 'own-plugin',
      problem: `${name} is your own plugin. ${isSure ? 'APISIX' : 'An APISIX that lacks it'} would serve the requests without it.`,
      fix: 'APISIX needs it in Lua, on apisix.extra_lua_path and in `plugins`.',
    };
    findings.add(remark, subjectOf(rule, path));
  }
}

/** What APISIX needs to be told, and gw does not. On the way to gw, the same is said from the other side. */
export function checkApisixDefaults(
  { rules, gw }: RuleSource,
  { file, config }: Configuration,
  registry: PluginRegistry,
  findings: Findings,
): void {
  const severity = file === undefined ? 'warning' : 'blocker';
  const add = (rule: SourceRule, problem: string, fix: string): void =>
    findings.add({ severity, code: 'off-in-apisix', problem, fix }, subjectOf(rule));
  for (const rule of rules) {
    if (rule.kind === 'stream_route' && config.apisix?.proxy_mode === undefined)
      add(rule, 'APISIX serves no stream routes unless it is told to.', 'Set apisix.proxy_mode to http&stream.');
    for (const { name, place, conf } of config.plugins ? [] : configuredPlugins(rule, rule.value, registry)) {
      if (place === 'route' && OFF_BY_DEFAULT.has(name) && registry.plugins.has(name) && !isSwitchedOff(conf))
        add(
          rule,
          `APISIX passes over ${name} unless \`plugins\` in config.yaml lists it.`,
          'List it, with all the others that rules use.',
        );
    }
  }
  if (gw?.store === 'embedded') {
    const problem = "APISIX cannot read gw's embedded store.";
    const fix = 'Copy the rules with `gw dump --show-secrets` and `gw apply`, and add the private keys.';
    findings.add({ severity: 'warning', code: 'store', problem, fix });
  }
  if (gw?.store === 'file') {
    const problem = 'The rules come from a file, whose own form was not checked.';
    findings.add({ severity: 'warning', code: 'store', problem, fix: 'Run `gw migrate check --back -f FILE` too.' });
  }
}
