import { GwError } from '../errors.ts';
import { collectionPath, describeRef, keyOf } from '../resources/keys.ts';
import type { KindName, Resources } from '../resources/kinds.ts';
import { InsightClient } from './insight-client.ts';
import type { Target } from './target.ts';
import { AdminApiError, Transport } from './transport.ts';
import type { GatewayStatus, Item, PluginInfo } from './types.ts';

const ADMIN = '/apisix/admin';

/** The Admin API of a gw or of an APISIX. */
export class AdminClient {
  readonly insight: InsightClient;
  readonly #transport: Transport;

  constructor(target: Target) {
    this.#transport = new Transport(target);
    this.insight = new InsightClient(this.#transport);
  }

  get url(): string {
    return this.#transport.target.url;
  }

  resource<K extends KindName>(kind: K): ResourceClient<K> {
    return new ResourceClient(this.#transport, kind);
  }

  async plugins(): Promise<Record<string, PluginInfo>> {
    const path = `${ADMIN}/plugins?all=true`;
    return (await this.#transport.send<Record<string, PluginInfo>>({ method: 'GET', path })).body;
  }

  /** The `Server` header, and the details that only gw has. */
  async status(): Promise<{ server: string | undefined; details: GatewayStatus | undefined }> {
    const { server } = await this.#transport.send({ method: 'GET', path: `${ADMIN}/plugins/list` });
    if (!server?.includes('(gw/')) return { server, details: undefined };
    return { server, details: (await this.#transport.send<GatewayStatus>({ method: 'GET', path: '/gw/status' })).body };
  }

  close(): Promise<void> {
    return this.#transport.close();
  }
}

/** The objects of one kind. */
export class ResourceClient<K extends KindName> {
  readonly #transport: Transport;
  readonly #kind: K;

  constructor(transport: Transport, kind: K) {
    this.#transport = transport;
    this.#kind = kind;
  }

  /** `scope` is the parent's id, for a kind that has one. */
  async list(scope?: string): Promise<Item<Resources[K]>[]> {
    const path = adminPath(collectionPath(this.#kind, scope));
    const { body } = await this.#transport.send<{ list?: unknown }>({ method: 'GET', path });
    if (body.list === undefined) {
      throw new GwError('NOT_ADMIN_API', `${this.#transport.target.url} did not answer with an Admin API v3 list.`, {
        fix: 'The CLI needs gw, or APISIX 3.',
      });
    }
    // APISIX writes an empty list as {}.
    return Array.isArray(body.list) ? body.list : [];
  }

  get(id: string): Promise<Item<Resources[K]> | undefined> {
    return unlessMissing(this.#call('GET', id));
  }

  put(id: string, value: Resources[K]): Promise<Item<Resources[K]>> {
    return this.#call('PUT', id, value);
  }

  /** Never overwrites. Without an id, the gateway picks one. */
  async create(id: string | undefined, value: Resources[K]): Promise<Item<Resources[K]>> {
    if (id === undefined) {
      const path = adminPath(collectionPath(this.#kind));
      return (await this.#transport.send<Item<Resources[K]>>({ method: 'POST', path, body: value })).body;
    }
    // APISIX ignores the condition, hence the look first; on gw the condition also closes the race.
    if (await this.get(id)) throw new AdminApiError(412, `${describeRef({ kind: this.#kind, id })} already exists`);
    return this.#call('PUT', id, value, { 'if-none-match': '*' });
  }

  /** Returns whether there was such an object. */
  async delete(id: string, { force = false } = {}): Promise<boolean> {
    const path = adminPath(keyOf({ kind: this.#kind, id })) + (force ? '?force=true' : '');
    return (await unlessMissing(this.#transport.send({ method: 'DELETE', path }))) !== undefined;
  }

  async #call(method: 'GET' | 'PUT', id: string, body?: unknown, headers?: Record<string, string>) {
    const path = adminPath(keyOf({ kind: this.#kind, id }));
    return (await this.#transport.send<Item<Resources[K]>>({ method, path, body, headers })).body;
  }
}

function adminPath(key: string): string {
  return `${ADMIN}/${key.split('/').map(encodeURIComponent).join('/')}`;
}

async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof AdminApiError && error.status === 404) return undefined;
    throw error;
  }
}
