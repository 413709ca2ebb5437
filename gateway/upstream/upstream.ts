import { type Address, formatAddress, formatHost } from '../../src/address.ts';
import type { Path } from '../../src/json.ts';
import { defaultPort, nodesOf, type UpstreamNode } from '../../src/resources/nodes.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import { inField, invalid } from '../../src/schema/problems.ts';
import { requestVariable } from '../pipeline/variables.ts';
import { type Balancer, createBalancer } from './balancer.ts';
import type { Timeouts } from './connection.ts';
import type { KeepAlive } from './pool.ts';
import { type ClientCertificates, compileTls, type TlsSource } from './tls.ts';

export interface TargetNode extends UpstreamNode {
  /** `host:port`, as configured. */
  readonly label: string;
  /** Where to connect: the node itself, or its alias. */
  readonly address: Address;
  /** The Host header, unless the client's is passed on. */
  readonly hostHeader: string | undefined;
  readonly poolKey: string;
}

export interface CompiledUpstream {
  readonly balancer: Balancer<TargetNode>;
  readonly retries: number;
  readonly retryTimeoutMs: number;
  readonly timeouts: Timeouts;
  readonly keepAlive: KeepAlive;
  readonly tls: TlsSource | undefined;
  /** Why it can take no request, if so. */
  readonly unusable: string | undefined;
}

export interface UpstreamEnvironment {
  /** From `name:port` to the address that stands in for it. */
  readonly aliases: ReadonlyMap<string, Address>;
  readonly keepAlive: KeepAlive;
  readonly clientCertificates: ClientCertificates;
}

type Warn = (path: Path, message: string) => void;

const DEFAULT_TIMEOUTS: Timeouts = { connectMs: 60_000, sendMs: 60_000, readMs: 60_000 };

export function compileUpstream(upstream: Upstream, environment: UpstreamEnvironment, warn: Warn): CompiledUpstream {
  checkRules(upstream);
  const { scheme = 'http', keepalive_pool: pool, tls = {}, timeout } = upstream;
  const keepAlive = pool
    ? {
        size: pool.size ?? environment.keepAlive.size,
        idleMs: pool.idle_timeout === undefined ? environment.keepAlive.idleMs : pool.idle_timeout * 1000,
        requests: pool.requests ?? environment.keepAlive.requests,
      }
    : environment.keepAlive;
  const nodes = nodesOf(upstream).map((node): TargetNode => {
    const label = formatAddress(node);
    const address = environment.aliases.get(label.toLowerCase()) ?? { host: node.host, port: node.port };
    const poolKey = [formatAddress(address), keepAlive.size, keepAlive.idleMs, keepAlive.requests].join(' ');
    return { ...node, label, address, hostHeader: hostHeaderFor(node, upstream), poolKey };
  });
  const tlsSource = inField(['tls'], () => compileTls(tls, environment.clientCertificates));
  return {
    balancer: createBalancer(nodes),
    retries: upstream.retries ?? nodes.length - 1,
    retryTimeoutMs: (upstream.retry_timeout ?? 0) * 1000,
    timeouts: timeout ? { ...DEFAULT_TIMEOUTS, ...toTimeouts(timeout) } : DEFAULT_TIMEOUTS,
    keepAlive,
    tls: scheme === 'https' ? tlsSource : undefined,
    unusable: warnOfGaps(upstream, warn) ?? (nodes.length === 0 ? 'the upstream has no nodes' : undefined),
  };
}

export function toTimeouts(seconds: NonNullable<Upstream['timeout']>): Partial<Timeouts> {
  return Object.fromEntries(Object.entries(seconds).map(([name, value]) => [`${name}Ms`, value * 1000]));
}

function hostHeaderFor(node: UpstreamNode, upstream: Upstream): string | undefined {
  if (upstream.pass_host === 'rewrite') return upstream.upstream_host;
  if (upstream.pass_host !== 'node') return undefined;
  return node.port === defaultPort(upstream) ? formatHost(node.host) : formatAddress(node);
}

function checkRules({ pass_host, upstream_host, type, hash_on = 'vars', key }: Upstream): void {
  if (pass_host === 'rewrite' && upstream_host === undefined) {
    throw invalid(['upstream_host'], 'is required when `pass_host` is rewrite');
  }
  if (type !== 'chash' || hash_on === 'consumer') return;
  if (key === undefined) throw invalid(['key'], `is required when \`type\` is chash and \`hash_on\` is ${hash_on}`);
  if (hash_on === 'vars' && !requestVariable(key)) {
    throw invalid(['key'], 'must name a variable, such as remote_addr or arg_user');
  }
  if ((hash_on === 'header' || hash_on === 'cookie') && !/^[\w-]+$/.test(key)) {
    throw invalid(['key'], `must be the name of a ${hash_on}`);
  }
}

/** Warns of each setting that is not honoured, and returns the one that rules out serving, if any. */
function warnOfGaps({ type = 'roundrobin', scheme = 'http', checks, discovery_type }: Upstream, warn: Warn) {
  if (type !== 'roundrobin') warn(['type'], `is ${type}, which gw lacks: it uses roundrobin`);
  if (checks) warn(['checks'], 'is stored, but gw runs no health checks');
  const isHttp = scheme === 'http' || scheme === 'https';
  if (isHttp && discovery_type === undefined) return undefined;
  const [field, value] = isHttp ? ['discovery_type', discovery_type] : ['scheme', scheme];
  warn([field], `is ${value}, which gw lacks: requests to this upstream get 502`);
  return `gw lacks the upstream's ${field}, ${value}`;
}
