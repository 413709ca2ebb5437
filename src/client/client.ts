// `gw/client`: the part of the Admin API client that programs may rely on.
import { GwError } from '../errors.ts';
import { type KindName, kindNames, type Resources } from '../resources/kinds.ts';
import { AdminClient } from './admin-client.ts';
import type { ResourceClient } from './resource-client.ts';
import { serverUrl } from './target.ts';

export { AdminApiError } from './transport.ts';
export type { GatewayStatus, Item } from './types.ts';
export { GwError, type KindName, type Resources };

export type Collection<K extends KindName> = Pick<ResourceClient<K>, 'list' | 'get' | 'put' | 'create' | 'delete'>;

export interface Client extends Pick<AdminClient, 'plugins' | 'status' | 'close'> {
  resource<K extends KindName>(kind: K): Collection<K>;
}

/** For the Admin API of a gw or of an APISIX 3. Nothing is sent until the first call. */
export function createClient({ url, key }: { readonly url: string; readonly key?: string }): Client {
  const admin = new AdminClient({ url: serverUrl(url), key });
  return {
    resource(kind) {
      if (kindNames.includes(kind)) return admin.resource(kind);
      throw new GwError('USAGE', `There is no kind ${kind}.`, { fix: `There are: ${kindNames.join(', ')}.` });
    },
    plugins: () => admin.plugins(),
    status: () => admin.status(),
    close: () => admin.close(),
  };
}
