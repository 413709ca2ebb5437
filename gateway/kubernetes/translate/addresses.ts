// The ready addresses behind a Service's port.
import { isIPv6 } from 'node:net';
import type { Address } from '../../../src/address.ts';
import { searches } from '../object-index.ts';
import type { KubeObject } from '../objects.ts';
import type { ServicePort, Supporting } from '../schemas/built-in.ts';
import type { Scope } from './scope.ts';

export interface PodAddress extends Address {
  readonly targetRef?: { readonly kind?: string; readonly name?: string };
}

type Service = KubeObject & Supporting['Service'];
type Ports = readonly Partial<ServicePort>[] | undefined;

/** From its EndpointSlices or, if it has none, its Endpoints. Nothing if it has neither. */
export function readyAddresses(scope: Scope, service: Service, port: ServicePort): PodAddress[] | undefined {
  const { namespace, name } = service.metadata;
  const slices = scope.search<Supporting['EndpointSlice']>(searches.slicesOf(namespace, name));
  const groups =
    slices.length > 0
      ? ofOneFamily(slices, service).map(({ endpoints = [], ports }) => ({
          ports,
          // Further addresses of an endpoint are the same endpoint.
          addresses: endpoints
            .filter(({ conditions }) => conditions?.ready !== false)
            .flatMap(({ addresses, targetRef }) => addresses.slice(0, 1).map((ip) => ({ ip, targetRef }))),
        }))
      : subsetsOf(scope.find<Supporting['Endpoints']>('Endpoints', name, namespace));
  return groups?.flatMap(({ addresses = [], ports }) => {
    const number = targetPort(ports, port, service);
    return number === undefined ? [] : addresses.map(({ ip, targetRef }) => ({ host: ip, port: number, targetRef }));
  });
}

function subsetsOf(endpoints: Supporting['Endpoints'] | undefined): Supporting['Endpoints']['subsets'] {
  return endpoints && (endpoints.subsets ?? []);
}

/** A dual-stack Service lists each pod once for each family. */
function ofOneFamily<S extends Supporting['EndpointSlice']>(slices: readonly S[], { spec }: Service): readonly S[] {
  const primary = slices.filter(({ addressType = 'IPv4' }) => addressType === (spec.ipFamilies?.[0] ?? 'IPv4'));
  return primary.length > 0 ? primary : slices;
}

/** Kubernetes pairs the ports by name. Endpoints that people write often have only the number, or only one port. */
function targetPort(ports: Ports = [], wanted: ServicePort, { spec }: Service): number | undefined {
  const { name = '', protocol = 'TCP', port } = wanted;
  const target = wanted.targetPort || port;
  const usable = ports.filter((each) => (each.protocol ?? 'TCP') === protocol);
  const found =
    usable.find((each) => (each.name ?? '') === name) ??
    usable.find((each) => (typeof target === 'number' ? each.port === target : each.name === target)) ??
    (spec.ports?.length === 1 && usable.length === 1 ? usable[0] : undefined);
  return found?.port;
}

export function hasLabels(
  scope: Scope,
  { host, targetRef }: PodAddress,
  labels: Readonly<Record<string, string>>,
): boolean {
  const pods =
    targetRef?.name && (targetRef.kind ?? 'Pod') === 'Pod'
      ? [scope.find('Pod', targetRef.name)]
      : scope.search(searches.podsAt(scope.subject.namespace, host));
  return pods.some(
    (pod) => pod && Object.entries(labels).every(([label, value]) => pod.metadata.labels?.[label] === value),
  );
}

export interface Node extends Address {
  readonly weight: number;
}

/** Each once, and sorted: the order in which Kubernetes lists them is no change. */
export function toNodes(nodes: readonly Node[]): Node[] {
  const entries = nodes.map(({ host, port, weight }) => {
    const node = { host: isIPv6(host) ? `[${host}]` : host, port, weight };
    return [`${host} ${port}`, node] as const;
  });
  return [...new Map(entries)].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, node]) => node);
}
