// What a route sends to. Each backend is one upstream, which all routes to it share and which is translated apart.

import type { Path } from '../../../src/json.ts';
import { keyOf, type ResourceRef } from '../../../src/resources/keys.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { ruleId } from '../ownership.ts';
import type { Supporting } from '../schemas/built-in.ts';
import type { WrittenBackend } from '../schemas/route.ts';
import type { Backend } from './backend-ref.ts';
import type { Draft } from './draft.ts';
import type { Scope } from './scope.ts';

export interface WeightedBackend {
  readonly backend: Backend;
  readonly weight?: number;
  readonly at: Path;
}

export const DEFAULT_WEIGHT = 100;

export function backendOf(
  scope: Scope,
  { serviceName, servicePort, subset, resolveGranularity }: WrittenBackend,
): Backend {
  const port = /^\d+$/.test(String(servicePort)) ? Number(servicePort) : servicePort;
  const byClusterIp = resolveGranularity === 'service';
  return { namespace: scope.subject.namespace, name: serviceName, port, subset, byClusterIp };
}

export function upstreamRef(owner: string, backend: Backend): ResourceRef {
  const { namespace = '', name, port = '', subset = '', isUdp = false, byClusterIp = false, overrides = {} } = backend;
  return { kind: 'upstream', id: ruleId(owner, [namespace, name, port, subset], [isUdp, byClusterIp, overrides]) };
}

/** A port's name and its number are one upstream, so that a change of addresses is one write. */
export function numberedPort(scope: Scope, { name, namespace, port }: Backend): Backend['port'] {
  const service = typeof port === 'string' ? scope.find<Supporting['Service']>('Service', name, namespace) : undefined;
  return service?.spec.ports?.find((each) => each.name === port)?.port ?? port;
}

export function useBackend(scope: Scope, written: Backend, at: Path): ResourceRef {
  const backend = { ...written, port: numberedPort(scope, written) };
  const ref = upstreamRef(scope.owner, backend);
  if (!scope.backends.has(keyOf(ref))) scope.backends.set(keyOf(ref), { backend, at });
  return ref;
}

/** The first is the rule's upstream. With several, `traffic-split` shares the requests out. */
export function sendTo(scope: Scope, draft: Draft, backends: readonly WeightedBackend[], at: Path): void {
  const shares = backends.map(({ backend, weight = DEFAULT_WEIGHT, at: written }) => ({
    upstream_id: draft.need(useBackend(scope, backend, written)),
    weight,
  }));
  const [first, ...others] = shares;
  draft.set('upstream_id', first?.upstream_id, at);
  if (!first || others.length === 0) return;
  if (shares.every(({ weight }) => weight === 0)) throw invalid(at, 'has only weights of 0; give one of them more');
  const conf = { rules: [{ weighted_upstreams: [{ weight: first.weight }, ...others] }] };
  draft.addPlugins([{ name: 'traffic-split', conf, at }]);
}
