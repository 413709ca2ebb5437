import type { Path } from '../../src/json.ts';
import { healthChecks } from '../../src/resources/schemas/health-checks.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import { inField, invalid } from '../../src/schema/problems.ts';
import type { WithDefaults } from '../../src/schema/types.ts';
import { withDefaults } from '../../src/schema/validate.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { compileHashKeys, type HashKeys, NO_HASH_KEYS } from './balancers/hash-key.ts';
import { BALANCERS } from './balancers/index.ts';
import type { Timeouts } from './channel.ts';
import { discoveryProviderOf } from './discovery/providers.ts';
import type { HealthBoard } from './health/board.ts';
import { type NodeEnvironment, NodeList, type NodeScope } from './node-list.ts';
import type { KeepAlive } from './pool.ts';
import { compileTls, type TlsEnvironment, type TlsSource } from './tls.ts';

export type HealthChecks = WithDefaults<typeof healthChecks>;

export interface CompiledUpstream extends HashKeys {
  /** The key of the object that it is written in, with its place there if a plugin holds it. */
  readonly owner: string;
  readonly type: string;
  readonly scheme: string;
  readonly nodes: NodeList;
  readonly measuresLatency: boolean;
  readonly checks: HealthChecks | undefined;
  readonly health: HealthBoard;
  /** Absent for one less than there are nodes. */
  readonly retries: number | undefined;
  readonly retryTimeoutMs: number;
  readonly timeouts: Timeouts;
  readonly keepAlive: KeepAlive;
  readonly isHttp2: boolean;
  readonly tls: TlsSource | undefined;
  /** For health checks over https, whatever the scheme. */
  readonly probeTls: TlsSource;
  /** Why it can take no request, if so. */
  readonly unusable: string | undefined;
}

export interface UpstreamEnvironment extends NodeEnvironment, TlsEnvironment {
  readonly keepAlive: KeepAlive;
  readonly health: HealthBoard;
}

interface UpstreamScope extends NodeScope {
  readonly environment: UpstreamEnvironment;
  warn(path: Path, message: string): void;
}

const DEFAULT_TIMEOUTS: Timeouts = { connectMs: 60_000, sendMs: 60_000, readMs: 60_000 };

export function compileUpstream(upstream: Upstream, scope: UpstreamScope): CompiledUpstream {
  const { environment, owner, warn } = scope;
  const { type = 'roundrobin', scheme = 'http', tls = {}, timeout, checks } = upstream;
  if (upstream.pass_host === 'rewrite' && upstream.upstream_host === undefined) {
    throw invalid(['upstream_host'], 'is required when `pass_host` is rewrite');
  }
  if (!BALANCERS.has(type))
    warn(['type'], `is ${type}, which gw lacks: it uses roundrobin${didYouMean(type, BALANCERS.keys())}`);
  const keepAlive = keepAliveOf(upstream, environment.keepAlive);
  const tlsSource = inField(['tls'], () =>
    compileTls(tls, environment, (path, message) => warn(['tls', ...path], message)),
  );
  return {
    owner,
    type,
    scheme,
    nodes: new NodeList(upstream, scope, Object.values(keepAlive).join(' ')),
    ...(type === 'chash' ? compileHashKeys(upstream) : NO_HASH_KEYS),
    measuresLatency: type === 'ewma',
    checks: checks && completeChecks(checks),
    health: environment.health,
    retries: upstream.retries,
    retryTimeoutMs: (upstream.retry_timeout ?? 0) * 1000,
    timeouts: timeout ? { ...DEFAULT_TIMEOUTS, ...toTimeouts(timeout) } : DEFAULT_TIMEOUTS,
    keepAlive,
    isHttp2: scheme === 'grpc' || scheme === 'grpcs',
    tls: scheme === 'https' || scheme === 'grpcs' || scheme === 'tls' ? tlsSource : undefined,
    probeTls: tlsSource,
    unusable: whatIsLacking(upstream, warn),
  };
}

export function toTimeouts(seconds: NonNullable<Upstream['timeout']>): Partial<Timeouts> {
  return Object.fromEntries(Object.entries(seconds).map(([name, value]) => [`${name}Ms`, value * 1000]));
}

function keepAliveOf({ keepalive_pool: pool }: Upstream, defaults: KeepAlive): KeepAlive {
  if (!pool) return defaults;
  return {
    size: pool.size ?? defaults.size,
    idleMs: pool.idle_timeout === undefined ? defaults.idleMs : pool.idle_timeout * 1000,
    requests: pool.requests ?? defaults.requests,
  };
}

/** The thresholds have defaults even where their sections are left out. */
function completeChecks({ active, passive }: NonNullable<Upstream['checks']>): HealthChecks {
  const sections = { healthy: {}, unhealthy: {} };
  return withDefaults(healthChecks, {
    active: { ...sections, ...active },
    ...(passive && { passive: { ...sections, ...passive } }),
  });
}

function whatIsLacking({ scheme, discovery_type }: Upstream, warn: UpstreamScope['warn']): string | undefined {
  if (scheme !== 'kafka' && (discovery_type === undefined || discoveryProviderOf(discovery_type))) return undefined;
  const [field, value] = scheme === 'kafka' ? ['scheme', scheme] : ['discovery_type', discovery_type];
  warn([field], `is ${value}, which gw lacks: requests to this upstream get 503`);
  return `gw lacks the upstream's ${field}, ${value}`;
}
