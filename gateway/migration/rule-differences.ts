// The rows of docs/compatibility.md that an object touches, although it loads.
import { grouped } from '../../src/grouping.ts';
import { mapStrings, type Path, valueAt } from '../../src/json.ts';
import { OFF_BY_DEFAULT, OFF_BY_DEFAULT_ON_STREAMS } from '../../src/migrate/apisix-plugins.ts';
import type { Findings, Remark } from '../../src/migrate/findings.ts';
import { differencesOf } from '../../src/migrate/plugin-differences/index.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import { namesOf } from '../rules/compile-ssl.ts';
import {
  type ConfiguredPlugin,
  configuredPlugins,
  definitionOf,
  upstreamPaths,
  withNested,
} from '../rules/configured-plugins.ts';
import { isSwitchedOff } from '../rules/missing-plugins.ts';
import type { PluginRegistry } from '../rules/registry.ts';
import { describeSecretProviders, secretProviderOf } from '../secrets/providers.ts';
import { isFormerLayout } from '../settings/config-schema.ts';
import type { Configuration } from './configuration.ts';
import { describeGap, type LuaGaps, luaIn } from './lua-gaps.ts';
import { type SourceRule, subjectOf, WITHHELD } from './source.ts';

type Difference = readonly [field: Path, remark: Remark];

const differs = (severity: Remark['severity'], problem: string, fix: string): Remark => ({
  severity,
  code: 'behaves-differently',
  problem,
  fix,
});
const BODY_VARIABLE = /"(post_arg[_.]|graphql_|request_body")/;

export function checkDifferences(
  rule: SourceRule,
  configuration: Configuration,
  registry: PluginRegistry,
  gaps: LuaGaps,
  findings: Findings,
): void {
  if (rule.value.status === 0) return;
  const all = configuredPlugins(rule, rule.value, registry);
  const off = all.filter(({ conf }) => isSwitchedOff(conf));
  const running = all.filter((plugin) => !off.includes(plugin) && definitionOf(plugin, registry));
  const isLive = (path: Path): boolean => path[0] !== 'plugins' || running.some((plugin) => plugin.path[1] === path[1]);
  const differences = [
    ...ofObject(rule),
    ...(isFormerLayout(configuration.config) ? [] : ofFormerSwitches(rule, off)),
    ...upstreamPaths(rule, rule.value, running).flatMap((path) => [...ofUpstream(rule, path)]),
    ...withNested(running, rule.value).flatMap((plugin) => [...ofPlugin(plugin, configuration)]),
    ...[...ofReferences(rule), ...ofLua(rule, gaps)].filter(([path]) => isLive(path)),
  ];
  for (const [field, remark] of differences) findings.add(remark, subjectOf(rule, field));
}

export function checkSharedNames(rules: readonly SourceRule[], findings: Findings): void {
  const serving = rules.filter(({ kind, value }) => kind === 'ssl' && value.status !== 0 && value.type !== 'client');
  const byName = grouped(
    serving.flatMap((ssl) => [...new Set(namesOf(ssl.value))].map((name) => [name, ssl] as const)),
  );
  for (const [name, rivals] of [...byName].filter(([, { length }]) => length > 1)) {
    const problem = `Several certificates are for ${name}. gw serves the one written last, and APISIX the one that it loaded first.`;
    for (const ssl of rivals) findings.add(differs('warning', problem, 'Keep one for each name.'), subjectOf(ssl));
  }
}

function* ofObject({ kind, value }: SourceRule): Iterable<Difference> {
  if (value.enable_websocket === true) {
    const problem = 'enable_websocket passes on no upgrade to h2c, and none without `Connection: upgrade`.';
    yield [['enable_websocket'], differs('note', problem, 'Nothing, for WebSocket clients.')];
  }
  if (BODY_VARIABLE.test(JSON.stringify(value.vars ?? ''))) {
    const problem = 'A rule on the body reads through compression, and refuses a body that can be read in two ways.';
    yield [['vars'], differs('note', problem, 'See "Rules on the body" in docs/routing.md.')];
  }
  if (kind === 'stream_route' && value.service_id !== undefined && value.upstream_id !== undefined) {
    const problem = "A stream route with an `upstream_id` runs its service's plugins, which APISIX skips.";
    yield [['service_id'], differs('warning', problem, 'Remove `service_id` if they must not run.')];
  }
}

/** On etcd, gw stores the switch where APISIX reads it, so what counts is the stored form. */
function* ofFormerSwitches(
  { value, stored = value }: SourceRule,
  off: readonly ConfiguredPlugin[],
): Iterable<Difference> {
  for (const { name, place, path } of off) {
    const conf = valueAt(stored, path);
    if (place === 'metadata' || conf === undefined || valueAt(conf, ['_meta', 'disable']) === true) continue;
    const problem = `\`disable: true\` switches ${name} off on gw. APISIX 3 ignores that field, and runs the plugin.`;
    const fix = 'Remove `disable` to keep it running, or write `_meta: {disable: true}` to switch it off on both.';
    yield [[...path, 'disable'], differs('blocker', problem, fix)];
  }
}

function* ofUpstream({ value }: SourceRule, path: Path): Iterable<Difference> {
  const field = (...steps: string[]): unknown => valueAt(value, [...path, ...steps]);
  if (field('scheme') === 'https' && field('tls', 'verify') === true) {
    const problem =
      'gw honours `tls.verify` and refuses a certificate that it does not trust. APISIX never checked it.';
    const fix = "Name the upstream's CA in apisix.ssl.ssl_trusted_certificate, or remove `verify`.";
    yield [[...path, 'tls', 'verify'], differs('warning', problem, fix)];
  }
  if (field('checks', 'active') !== undefined) {
    const problem =
      "Health checks start with gw, not with the upstream's first request, and their Host has the node's port.";
    yield [[...path, 'checks'], differs('note', problem, 'Let the nodes expect probes from both sides.')];
  }
}

function* ofPlugin(
  { name, place, path, conf }: ConfiguredPlugin,
  { config, file }: Configuration,
): Iterable<Difference> {
  if (place === 'metadata' || place === 'credential') return;
  for (const { severity, problem, fix } of place === 'route' ? differencesOf(name, conf) : [])
    yield [path, differs(severity, problem, fix)];
  if (file === undefined) return;
  const [list, offByDefault] =
    place === 'stream'
      ? (['stream_plugins', OFF_BY_DEFAULT_ON_STREAMS] as const)
      : (['plugins', OFF_BY_DEFAULT] as const);
  if (config[list] === undefined && offByDefault.has(name)) {
    const problem = `${name} runs on gw. APISIX passes over it, as config.yaml has no \`${list}\` that lists it.`;
    yield [path, differs('warning', problem, 'Take it out of the rules, unless you want it to run.')];
  }
  const goesByAddress =
    /^(ip-restriction|limit-\w+)$/.test(name) && /^(undefined$|.*remote_addr)/.test(String(conf.key));
  if (place === 'route' && goesByAddress && config.nginx_config?.http?.real_ip_from === undefined) {
    const problem =
      "These go by the client's address. APISIX takes that from X-Real-IP if 127.0.0.1 sends it, and gw does not.";
    const fix = 'With a proxy on the same machine, set nginx_config.http.real_ip_from: [127.0.0.1].';
    yield [path, differs('warning', problem, fix)];
  }
}

function ofReferences({ value }: SourceRule): Difference[] {
  const found: Difference[] = [];
  mapStrings(value, (text, path) => {
    if (text === WITHHELD || !isSecretReference(text)) return;
    const [, scheme = '', name = ''] = /^\$(\w+):\/\/([^/]*)/.exec(text) ?? [];
    const add = (severity: Remark['severity'], problem: string, fix: string) =>
      found.push([path, { severity, code: 'secret-reference', problem, fix }]);
    if (scheme.toLowerCase() === 'env')
      add(
        'note',
        `A secret comes from the variable ${name}, which this check does not read.`,
        "Set it in gw's environment.",
      );
    else if (secretProviderOf(`${name}/`))
      add('note', `Secrets come from ${name}, which this check does not ask.`, 'Run `gw doctor` once gw has started.');
    else
      add(
        'blocker',
        `A secret comes from ${name}, and ${describeSecretProviders()}.`,
        'Give it as $env://NAME instead.',
      );
  });
  return found;
}

function* ofLua({ value }: SourceRule, gaps: LuaGaps): Iterable<Difference> {
  for (const { path, source } of luaIn(value)) {
    for (const gap of gaps.in(source)) yield [path, describeGap(gap)];
    const problem = "This Lua was read, but not run. gw has Lua 5.4 and a part of OpenResty's API.";
    yield [path, differs('warning', problem, 'Send a request through each on gw. docs/lua.md lists the differences.')];
  }
}
