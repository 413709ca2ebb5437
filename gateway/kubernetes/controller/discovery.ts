import { APISIX_GROUP, type KubeKind } from '../objects.ts';
import { hasStatus, type KubeApi } from './kube-api.ts';

type VersionsByPlural = ReadonlyMap<string, readonly string[]>;

/** Which versions of the CRDs a cluster serves. Informers that ask at the same time share one look. */
export class Discovery {
  readonly #api: KubeApi;
  #looking: Promise<VersionsByPlural> | undefined;

  constructor(api: KubeApi) {
    this.#api = api;
  }

  /** Nothing for a CRD that is not installed. */
  async versionOf({ group, plural, versions }: KubeKind, signal: AbortSignal): Promise<string | undefined> {
    if (group !== APISIX_GROUP) return versions[0];
    this.#looking ??= this.#look(signal).finally(() => {
      this.#looking = undefined;
    });
    const served = (await this.#looking).get(plural) ?? [];
    return versions.find((version) => served.includes(version)) ?? served[0];
  }

  async #look(signal: AbortSignal): Promise<VersionsByPlural> {
    const read = <Body>(path: string): Promise<Partial<Body>> =>
      this.#api.send<Body>({ path: `/apis/${APISIX_GROUP}${path}`, signal }).catch((error: unknown) => {
        if (hasStatus(error, 404)) return {};
        throw error;
      });
    const served = new Map<string, string[]>();
    for (const { version } of (await read<{ versions: { version: string }[] }>('')).versions ?? []) {
      for (const { name } of (await read<{ resources: { name: string }[] }>(`/${version}`)).resources ?? [])
        served.set(name, [...(served.get(name) ?? []), version]);
    }
    return served;
  }
}
