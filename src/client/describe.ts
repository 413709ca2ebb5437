// Gathers all that a gateway knows of one object.
import { X509Certificate } from 'node:crypto';
import { describeError, GwError } from '../errors.ts';
import type { LiveRule } from '../insight/apply.ts';
import type { DescribedTraffic, DescribedUpstream, Description, RelatedObject } from '../insight/description.ts';
import type { Finding } from '../insight/findings.ts';
import { type Failure, type Figures, type RecentTraffic, TRAFFIC_KINDS, type Trend } from '../insight/traffic.ts';
import type { NodeHealth } from '../insight/watch.ts';
import { valueAt } from '../json.ts';
import { cellsOf, headingsOf } from '../resources/columns.ts';
import { learnChain, nodeStatesOf, pluginsOf, type RuleSet, upstreamOf } from '../resources/effective.ts';
import { keyOf, parseKey, type ResourceRef, splitPlace } from '../resources/keys.ts';
import { type KindName, kinds } from '../resources/kinds.ts';
import { targetsOf } from '../resources/references.ts';
import { Replica } from '../resources/replica.ts';
import { kindsUsing } from '../resources/users.ts';
import type { AdminClient } from './admin-client.ts';
import { withSecretsMasked } from './masking.ts';
import { isAbsent } from './rules-client.ts';

const NO_REQUESTS: Figures = { requests: 0, status_4xx: 0, status_5xx: 0 };
/** The kinds whose settings decide how a route's or a consumer's requests end. */
const KINDS_WITH_FAILURES: readonly KindName[] = [...TRAFFIC_KINDS, 'plugin_config', 'global_rule'];
const MOST_FAILURES = 1000;

type Part = keyof NonNullable<Description['unavailable']>;

export async function describe(client: AdminClient, rule: LiveRule, showSecrets = false): Promise<Description> {
  const { kind, id } = rule;
  const { ruleSet, rules, isGw } = await surroundingsOf(client, rule);
  const served = upstreamOf(ruleSet, rule);
  const trafficKind = TRAFFIC_KINDS.find((each) => each === kind);
  const unavailable: Partial<Record<Part, string>> = {};

  /** One part that cannot be had is no reason to withhold the others. */
  async function ask<T>(part: Part, call: () => Promise<T>): Promise<T | undefined> {
    try {
      if (isGw) return await call();
      unavailable[part] = 'only gw offers this';
    } catch (error) {
      if (!(error instanceof GwError)) throw error;
      unavailable[part] = isAbsent(error) ? 'this release of gw does not offer it' : describeError(error);
    }
    return undefined;
  }

  const { insight } = client;
  const [chain, health, [recent, trend] = [], failures, findings] = await Promise.all([
    // A route that is off, or faulty, has no chain. Its objects then have to tell.
    isGw && kind === 'route' ? insight.chain(id).then(learnChain, () => undefined) : undefined,
    served?.upstream.checks && ask('health', () => healthOf(client)),
    trafficKind &&
      ask('traffic', () => Promise.all([insight.traffic(trafficKind), insight.trend({ kind: trafficKind, id })])),
    KINDS_WITH_FAILURES.includes(kind) ? ask('failures', () => failuresOf(client, rule)) : undefined,
    ask('findings', () => insight.doctor()),
  ]);
  const object = { [kinds[kind].idField ?? 'id']: id, ...rule.value };
  const settingsOf = (plugin: string, source: string): unknown => {
    const ref = parseKey(source);
    const value = ref && rules.get(ref)?.value;
    return valueAt(ref && !showSecrets ? withSecretsMasked(ref.kind, value, ruleSet.plugins) : value, [
      'plugins',
      plugin,
    ]);
  };
  return {
    kind,
    id,
    object: showSecrets ? object : withSecretsMasked(kind, object, ruleSet.plugins),
    uses: targetsOf(rule).map((target) => related(rules, target)),
    used_by:
      kindsUsing(kind).length > 0
        ? rules
            .usersOf(rule)
            .flat()
            .map((user) => related(rules, user))
        : undefined,
    plugins: kinds[kind].schema.properties?.plugins
      ? (chain ?? pluginsOf(ruleSet, rule)).map(({ name, priority, source, overrides, isOff }) => ({
          name,
          priority,
          source,
          overrides,
          enabled: !isOff,
          settings: settingsOf(name, source),
        }))
      : undefined,
    upstream: served && upstreamPart(served, health ?? [], recent),
    expires: kind === 'ssl' ? expiryOf(rule) : undefined,
    traffic: recent && trend && trafficPart(id, recent, trend),
    failures,
    findings: findings && findingsAbout(findings, rules, rule, failures ?? []),
    unavailable: Object.keys(unavailable).length > 0 ? unavailable : undefined,
  };
}

/** Reads only the kinds that can bear on it, since an APISIX needs a call for each kind and for each parent. */
async function surroundingsOf(
  client: AdminClient,
  { kind }: LiveRule,
): Promise<{ ruleSet: RuleSet; rules: Replica; isGw: boolean }> {
  const wanted = new Set<KindName>([kind, 'global_rule']);
  for (const each of wanted) {
    const { references = [], parent } = kinds[each];
    for (const used of [...references.map((field) => field.kind), ...(parent ? [parent] : [])]) wanted.add(used);
  }
  for (const user of kindsUsing(kind)) wanted.add(user);
  const [all, plugins, streamPlugins] = await Promise.all([
    client.rules.all([...wanted]),
    client.plugins(),
    kind === 'stream_route' ? client.streamPlugins() : {},
  ]);
  const rules = new Replica();
  rules.apply(all.rules, []);
  return { ruleSet: { rules, plugins, streamPlugins }, rules, isGw: all.takesBatches };
}

function related(rules: Replica, { kind, id }: ResourceRef): RelatedObject {
  const rule = rules.get({ kind, id });
  const cells = rule ? cellsOf(kind, rule.value) : [];
  const telling = headingsOf(kind).flatMap((heading, index) =>
    ['NAME', 'URI', 'NODES', 'SNI'].includes(heading) && cells[index] ? cells[index] : [],
  );
  return { kind, id, exists: rule !== undefined, summary: telling.join('  ') };
}

/** The keys of the object and of all that it uses, directly or not. */
function keysBehind(rules: Replica, ref: ResourceRef): Set<string> {
  const found = new Map([[keyOf(ref), ref]]);
  for (const each of found.values()) {
    const rule = rules.get(each);
    for (const target of rule ? targetsOf(rule) : []) found.set(keyOf(target), target);
  }
  return new Set(found.keys());
}

function findingsAbout(
  findings: readonly Finding[],
  rules: Replica,
  rule: LiveRule,
  failures: readonly Failure[],
): Finding[] {
  const keys = keysBehind(rules, rule);
  // The doctor reports failing requests under their route or consumer, whichever object is to blame.
  const affected = failures.flatMap(({ request: { route, consumer, status } }) => [
    ...(route !== undefined && status >= 500 ? [`failing-route ${keyOf({ kind: 'route', id: route })}`] : []),
    ...(consumer === undefined ? [] : [`quota-reached ${keyOf({ kind: 'consumer', id: consumer })}`]),
  ]);
  return findings.filter(
    ({ code, subject }) =>
      subject !== undefined && (keys.has(splitPlace(subject).key) || affected.includes(`${code} ${subject}`)),
  );
}

async function failuresOf({ insight }: AdminClient, rule: LiveRule): Promise<Failure[]> {
  const { kind, id } = rule;
  if (kind === 'consumer') return insight.failures({ consumer: id });
  // The gateway also takes a route's name for it, and another route may be named as this one's id.
  if (kind === 'route') return (await insight.failures({ route: id })).filter(({ request }) => request.route === id);
  return (await insight.failures({ limit: MOST_FAILURES })).filter(({ request: { cause, service, group } }) => {
    const isSubject = cause?.subject !== undefined && splitPlace(cause.subject).key === keyOf(rule);
    return isSubject || (kind === 'service' && service === id) || (kind === 'consumer_group' && group === id);
  });
}

/** A watch starts with the health of every checked node. */
async function healthOf({ insight }: AdminClient): Promise<readonly NodeHealth[]> {
  const stop = new AbortController();
  try {
    for await (const event of await insight.watch(stop.signal)) if (event.type === 'health') return event.nodes;
    return [];
  } finally {
    stop.abort();
  }
}

function upstreamPart(
  served: NonNullable<ReturnType<typeof upstreamOf>>,
  health: readonly NodeHealth[],
  recent: RecentTraffic | undefined,
): DescribedUpstream {
  const source = keyOf(served.owner);
  const { type = 'roundrobin', scheme = 'http', checks, service_name } = served.upstream;
  const failing = new Map(recent?.failing_nodes.filter(({ owner }) => owner === source).map((n) => [n.address, n]));
  const states = nodeStatesOf(served, health);
  // A node that is written as a name fails under its address.
  const others = [...failing.keys()].filter((address) => !states.some((state) => state.address === address));
  const nodes = [...states, ...others.map((address) => ({ address, weight: 1, status: undefined }))].map(
    ({ address, weight, status }) => ({
      address,
      weight,
      health: status,
      failed_tries: failing.get(address)?.failures,
      last_error: failing.get(address)?.detail,
    }),
  );
  return { source, type, scheme, has_checks: checks !== undefined, service_name, nodes };
}

function expiryOf({ value: { cert, certs } }: LiveRule): string | undefined {
  try {
    const ends = [cert, certs ?? []].flat().map((pem) => Date.parse(new X509Certificate(String(pem)).validTo));
    return new Date(Math.min(...ends)).toISOString();
  } catch {
    // It may be a reference to a secret, which only the gateway can read.
    return undefined;
  }
}

function trafficPart(id: string, { seconds, objects }: RecentTraffic, { minutes }: Trend): DescribedTraffic {
  const { id: _, ...now } = objects.find((object) => object.id === id) ?? { id, ...NO_REQUESTS };
  const sum = (of: (point: Figures) => number): number => minutes.reduce((total, point) => total + of(point), 0);
  const requests = sum((point) => point.requests);
  const totalMs = sum((point) => (point.mean_ms ?? 0) * point.requests);
  const hour = {
    requests,
    status_4xx: sum((point) => point.status_4xx),
    status_5xx: sum((point) => point.status_5xx),
    mean_ms: requests > 0 ? Number((totalMs / requests).toFixed(3)) : undefined,
  };
  return { now: { seconds, ...now }, hour, minutes };
}
