// A cluster has many more Pods and Secrets than routes, and most of their bytes are of no use here.
import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, valueAt } from '../../../src/json.ts';
import { APISIX_GROUP, KUBE_KINDS, type KubeKindName, type KubeObject } from '../objects.ts';

/** Helm keeps each revision of each release in a Secret. */
export const FIELD_SELECTORS: Partial<Record<KubeKindName, string>> = { Secret: 'type!=helm.sh/release.v1' };

const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';
const ANNOTATIONS_UNUSED: readonly KubeKindName[] = ['Pod', 'Secret', 'Endpoints', 'EndpointSlice'];

/** Whether the controller writes this kind's status. */
function takesStatus(kind: KubeKindName): boolean {
  return kind === 'Ingress' || KUBE_KINDS[kind].group === APISIX_GROUP;
}

/** The items of a list come without `kind` and `apiVersion`. */
export function slim(kind: KubeKindName, apiVersion: string, { status, ...object }: JsonObject): KubeObject {
  const { name, namespace, uid, resourceVersion, generation, labels, annotations } =
    object.metadata as KubeObject['metadata'];
  const { [LAST_APPLIED]: _, ...kept } = ANNOTATIONS_UNUSED.includes(kind) ? {} : (annotations ?? {});
  const metadata = { name, namespace, uid, resourceVersion, generation, labels, annotations: kept };
  if (kind !== 'Pod') return { ...object, apiVersion, kind, metadata, ...(takesStatus(kind) && { status }) };
  return { apiVersion, kind, metadata, status: { podIP: valueAt(status, ['podIP']) } };
}

/** Whether two versions of an object translate alike, as they do after its status is written. */
export function saysTheSame(a: KubeObject, b: KubeObject): boolean {
  const said = ({ metadata, status, ...rest }: KubeObject): JsonObject => ({
    ...rest,
    metadata: { ...metadata, resourceVersion: undefined },
    status: takesStatus(rest.kind) ? undefined : status,
  });
  return isDeepStrictEqual(said(a), said(b));
}
