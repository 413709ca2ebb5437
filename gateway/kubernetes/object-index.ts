import { valueAt } from '../../src/json.ts';
import { type KubeKindName, type KubeObject, keyOfObject } from './objects.ts';

/** The searches that translation makes, besides those by name. */
export const searches = {
  clientChecksOf: (host: unknown): string => `client checks of ${String(host).toLowerCase()}`,
  consumersOnceCalled: (name: unknown): string => `consumers once called ${name}`,
  slicesOf: (namespace: string | undefined, service: unknown): string => `slices of ${namespace}/${service}`,
  podsAt: (namespace: string | undefined, address: unknown): string => `pods at ${namespace}/${address}`,
  servicesFor: (namespace: string | undefined, upstream: unknown): string => `services for ${namespace}/${upstream}`,
};

const clientChecks = ({ spec }: KubeObject): string[] =>
  valueAt(spec, ['client']) ? [valueAt(spec, ['hosts'])].flat().map(searches.clientChecksOf) : [];

const SEARCH_OF: Partial<Record<KubeKindName, (object: KubeObject) => string[]>> = {
  EndpointSlice: ({ metadata }) => [
    searches.slicesOf(metadata.namespace, metadata.labels?.['kubernetes.io/service-name']),
  ],
  ApisixConsumer: ({ metadata: { namespace, name } }) =>
    `${namespace}${name}`.includes('-')
      ? [searches.consumersOnceCalled(`${namespace}_${name}`.replaceAll('-', '_'))]
      : [],
  ApisixTls: clientChecks,
  ApisixSSL: clientChecks,
  Pod: (pod) => [searches.podsAt(pod.metadata.namespace, valueAt(pod, ['status', 'podIP']))],
  ApisixService: (service) => [
    searches.servicesFor(service.metadata.namespace, valueAt(service, ['spec', 'upstream']) ?? service.metadata.name),
  ],
};

/** The known objects, under the terms that find them: an object's key is one, and each of `searches` another. */
export class ObjectIndex {
  readonly #byTerm = new Map<string, Map<string, KubeObject>>();

  get(key: string): KubeObject | undefined {
    return this.#byTerm.get(key)?.get(key);
  }

  /** In an order that does not depend on when they came. */
  search(term: string): KubeObject[] {
    return [...(this.#byTerm.get(term) ?? [])].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, object]) => object);
  }

  /** Without an object, it removes. Returns the terms that now find something else. */
  replace(key: string, object: KubeObject | undefined): string[] {
    const [before, after] = [termsOf(this.get(key)), termsOf(object)];
    for (const term of before) {
      const found = this.#byTerm.get(term);
      if (found?.delete(key) && found.size === 0) this.#byTerm.delete(term);
    }
    for (const term of after) this.#byTerm.set(term, (this.#byTerm.get(term) ?? new Map()).set(key, object));
    return [...before, ...after];
  }
}

function termsOf(object: KubeObject | undefined): string[] {
  return object ? [keyOfObject(object), ...(SEARCH_OF[object.kind]?.(object) ?? [])] : [];
}
