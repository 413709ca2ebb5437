// The Kubernetes objects that gw reads, and how one is named.
import type { JsonObject } from '../../src/json.ts';

export const APISIX_GROUP = 'apisix.apache.org';

export interface KubeKind {
  /** Empty for the core group. */
  readonly group: string;
  /** Newest first. The translator goes by an object's fields, so any of them will do. */
  readonly versions: readonly string[];
  readonly plural: string;
  readonly isClusterWide?: boolean;
}

const LATER_VERSIONS = ['v2', 'v2beta3', 'v2beta2', 'v2beta1', 'v2alpha1'];
const custom = (plural: string, versions: readonly string[]): KubeKind => ({ group: APISIX_GROUP, versions, plural });
const core = (plural: string): KubeKind => ({ group: '', versions: ['v1'], plural });

export const KUBE_KINDS = {
  ApisixRoute: custom('apisixroutes', [...LATER_VERSIONS, 'v1']),
  ApisixService: custom('apisixservices', ['v1']),
  ApisixUpstream: custom('apisixupstreams', [...LATER_VERSIONS, 'v1']),
  ApisixTls: custom('apisixtlses', [...LATER_VERSIONS, 'v1']),
  ApisixSSL: custom('apisixssls', ['v1']),
  ApisixConsumer: custom('apisixconsumers', LATER_VERSIONS),
  ApisixPluginConfig: custom('apisixpluginconfigs', ['v2', 'v2beta3']),
  ApisixGlobalRule: custom('apisixglobalrules', ['v2']),
  ApisixClusterConfig: { ...custom('apisixclusterconfigs', LATER_VERSIONS), isClusterWide: true },
  Ingress: { group: 'networking.k8s.io', versions: ['v1'], plural: 'ingresses' },
  IngressClass: { group: 'networking.k8s.io', versions: ['v1'], plural: 'ingressclasses', isClusterWide: true },
  Service: core('services'),
  Endpoints: core('endpoints'),
  EndpointSlice: { group: 'discovery.k8s.io', versions: ['v1'], plural: 'endpointslices' },
  Pod: core('pods'),
  Secret: core('secrets'),
} as const satisfies Record<string, KubeKind>;

export type KubeKindName = keyof typeof KUBE_KINDS;

export interface KubeObject extends JsonObject {
  readonly apiVersion: string;
  readonly kind: KubeKindName;
  readonly metadata: {
    readonly name: string;
    /** Absent for a cluster-wide kind. */
    readonly namespace?: string;
    readonly uid?: string;
    readonly resourceVersion?: string;
    readonly generation?: number;
    readonly labels?: Readonly<Record<string, string>>;
    readonly annotations?: Readonly<JsonObject>;
  };
}

/** Such as `ApisixRoute shop/orders`: unique, and what messages call the object. */
export function objectKey(kind: KubeKindName, namespace: string | undefined, name: string): string {
  return namespace === undefined ? `${kind} ${name}` : `${kind} ${namespace}/${name}`;
}

export function keyOfObject({ kind, metadata }: KubeObject): string {
  return objectKey(kind, metadata.namespace, metadata.name);
}
