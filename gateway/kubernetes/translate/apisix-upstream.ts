// An ApisixUpstream's settings, as the fields of an upstream.
import { isObject, type JsonObject, type Path, withValueAt } from '../../../src/json.ts';
import { invalid } from '../../../src/schema/problems.ts';
import type { KubeObject } from '../objects.ts';
import { apisixUpstreamSpec, type HealthCheck, tuning, type UpstreamSpec } from '../schemas/upstream.ts';
import { useBackend } from './backend.ts';
import { type Duration, toSeconds, toTimeouts } from './durations.ts';
import type { Scope } from './scope.ts';
import { readKeyPair } from './secrets.ts';

const PORT_LISTS = ['ports', 'portLevelSettings'] as const;

export interface Settings {
  /** Fields that say how the nodes are spoken to. */
  readonly fields: JsonObject;
  /** Fields that traffic is safe without. */
  readonly tuning: JsonObject;
  readonly spec: UpstreamSpec;
}

/** It makes no rule itself: the backends that it is for read it. */
export function translateUpstream(scope: Scope, object: KubeObject): void {
  const spec = readUpstreamSpec(scope, object);
  if (!spec) return;
  const { namespace, name } = scope.subject;
  const ports = PORT_LISTS.flatMap((list) => spec[list] ?? []).map(({ port }) => port);
  for (const port of [undefined, ...ports]) settingsFor(scope, spec, port);
  for (const [index, { port }] of (spec.ports ?? []).entries())
    useBackend(scope, { namespace, name, port }, ['spec', 'ports', index]);
}

/** Tuning that is wrong is left out. Any other error gives nothing: it may be in what keeps the traffic private. */
export function readUpstreamSpec(scope: Scope, object: KubeObject): UpstreamSpec | undefined {
  const spec = scope.readSpec(apisixUpstreamSpec, object);
  if (spec) return spec;
  let rest: unknown = object;
  for (const { path } of scope.errors) {
    const setting = path.slice(0, PORT_LISTS.some((list) => list === path[1]) ? 4 : 2);
    if (!Object.hasOwn(tuning, String(setting.at(-1)))) return undefined;
    rest = withValueAt(rest, setting, undefined);
  }
  return scope.readSpec(apisixUpstreamSpec, rest as KubeObject);
}

/** A port's settings replace the general ones, one by one. */
export function settingsFor(scope: Scope, whole: UpstreamSpec, port: number | undefined): Settings | undefined {
  let spec = whole;
  const places = new Map<string, Path>();
  for (const list of PORT_LISTS) {
    for (const [index, entry] of (whole[list] ?? []).entries()) {
      if (entry.port !== port) continue;
      spec = { ...spec, ...entry };
      for (const field of Object.keys(entry)) places.set(field, ['spec', list, index, field]);
    }
  }
  const at = (field: keyof UpstreamSpec): Path => places.get(field) ?? ['spec', field];
  const read = <F extends keyof UpstreamSpec, T>(
    field: F,
    work: (value: NonNullable<UpstreamSpec[F]>, at: Path) => T,
  ) => {
    const value = spec[field];
    return value === undefined ? undefined : scope.attempt(at(field), () => work(value, at(field)));
  };

  const tuned = {
    ...read('loadbalancer', toBalancer),
    retries: spec.retries,
    timeout: read('timeout', toTimeouts),
    checks: read('healthCheck', (check, path) => toChecks(scope, check, path)),
  };
  const fields = scope.attempt(['spec'], () => {
    const { scheme, passHost, upstreamHost, tlsSecret } = spec;
    if (passHost === 'rewrite' && !upstreamHost)
      throw invalid(at('upstreamHost'), 'is required with passHost: rewrite');
    const pair = tlsSecret && readKeyPair(scope, tlsSecret, at('tlsSecret'));
    const tls = pair && { client_cert: pair.cert, client_key: pair.key };
    return { scheme, pass_host: passHost, upstream_host: upstreamHost, tls };
  });
  return fields && { fields, tuning: tuned, spec };
}

function toBalancer(written: NonNullable<UpstreamSpec['loadbalancer']>, at: Path): JsonObject {
  const { type = 'roundrobin', hashOn = 'vars', key } = isObject(written) ? written : { type: written };
  if (type !== 'chash') return { type };
  const hash_on = hashOn === 'consumers' ? 'consumer' : hashOn;
  if (!key && hash_on !== 'consumer')
    throw invalid(at, 'needs a `key` for chash, as in {type: chash, hashOn: header, key: user-agent}');
  return { type, hash_on, key };
}

type Thresholds = NonNullable<HealthCheck['active']['healthy']> & NonNullable<HealthCheck['active']['unhealthy']>;

function toChecks(scope: Scope, { active, passive }: HealthCheck, at: Path): JsonObject {
  const seconds = (time: Duration | undefined, ...path: Path): number | undefined =>
    time === undefined ? undefined : toSeconds(time, [...at, ...path]);
  const thresholds = (written: Thresholds | undefined, ...path: Path): JsonObject | undefined => {
    if (!written) return undefined;
    if (written.timeout !== undefined)
      scope.warn([...at, ...path, 'timeout'], 'is ignored; `timeouts` is how many of them make a node unhealthy');
    const interval = seconds(written.interval, ...path, 'interval');
    return {
      interval: interval && Math.ceil(interval),
      http_statuses: written.httpCodes && [...new Set(written.httpCodes)],
      successes: written.successes,
      http_failures: written.httpFailures,
      tcp_failures: written.tcpFailures,
      timeouts: written.timeouts,
    };
  };
  return {
    active: {
      type: active.type,
      timeout: seconds(active.timeout, 'active', 'timeout'),
      concurrency: active.concurrency,
      host: active.host,
      port: active.port,
      http_path: active.httpPath,
      https_verify_certificate: active.strictTLS,
      req_headers: active.requestHeaders?.length ? active.requestHeaders : undefined,
      healthy: thresholds(active.healthy, 'active', 'healthy'),
      unhealthy: thresholds(active.unhealthy, 'active', 'unhealthy'),
    },
    passive: passive && {
      type: passive.type,
      healthy: thresholds(passive.healthy, 'passive', 'healthy'),
      unhealthy: thresholds(passive.unhealthy, 'passive', 'unhealthy'),
    },
  };
}
