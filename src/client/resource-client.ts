import { GwError } from '../errors.ts';
import type { LiveRule } from '../insight/apply.ts';
import { type JsonObject, valueAt } from '../json.ts';
import { describeRef, refOf } from '../resources/keys.ts';
import { type KindName, kinds, type Resources } from '../resources/kinds.ts';
import { createCall, deleteCall, getCall, listCall, putCall } from './calls.ts';
import { AdminApiError, type Call, type Transport } from './transport.ts';
import type { Item } from './types.ts';

const PAGE_SIZE = 500;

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
    const items = await this.#listed(scope);
    if (this.#kind !== 'plugin_metadata' || !this.#transport.isApisix) return items;
    // APISIX lists metadata with its secrets still encrypted. Written back, they would be encrypted twice.
    const decrypted = await Promise.all(items.map((item) => this.get(ruleOf(this.#kind, item).id)));
    return decrypted.filter((item) => item !== undefined);
  }

  async rules(scope?: string): Promise<LiveRule[]> {
    // Some versions of APISIX list credentials among the consumers.
    const own = (await this.list(scope)).filter(
      ({ key = '' }) => this.#kind !== 'consumer' || !key.includes('/credentials/'),
    );
    return own.map((item) => this.#ruleOf(item, scope));
  }

  get(id: string): Promise<Item<Resources[K]> | undefined> {
    return unlessMissing(this.send(getCall({ kind: this.#kind, id })));
  }

  async rule(id: string): Promise<LiveRule | undefined> {
    const item = await this.get(id);
    return item && { ...this.#ruleOf(item), id };
  }

  put(id: string, value: Resources[K] | JsonObject): Promise<Item<Resources[K]>> {
    return this.send(putCall({ kind: this.#kind, id }, value));
  }

  /** Never overwrites. Without an id, the gateway picks one. */
  async create(id: string | undefined, value: Resources[K] | JsonObject): Promise<Item<Resources[K]>> {
    // APISIX ignores the call's condition, hence the look first; on gw the condition also closes the race.
    if (id !== undefined && (await this.get(id)))
      throw new AdminApiError(412, `${describeRef({ kind: this.#kind, id })} already exists`);
    return this.send(createCall(this.#kind, id, value));
  }

  /** Returns whether there was such an object. */
  async delete(id: string, { force = false } = {}): Promise<boolean> {
    return (await unlessMissing(this.send(deleteCall({ kind: this.#kind, id }, force)))) !== undefined;
  }

  async send(call: Call): Promise<Item<Resources[K]>> {
    return (await this.#transport.send<Item<Resources[K]>>(call)).body;
  }

  async #listed(scope: string | undefined): Promise<Item<Resources[K]>[]> {
    const call = listCall(this.#kind, scope);
    const { list, total } = await this.#page(call);
    if (list.length >= total) return list;
    const items = new Map<string, Item<Resources[K]>>();
    for (let page = 1, before = -1; items.size < total && items.size > before; page++) {
      before = items.size;
      const more = await this.#page({ ...call, path: `${call.path}?page=${page}&page_size=${PAGE_SIZE}` });
      for (const item of more.list) items.set(item.key, item);
    }
    return [...items.values()];
  }

  #ruleOf(item: Item<unknown>, scope?: string): LiveRule {
    return { ...ruleOf(this.#kind, item, scope), ...(this.#transport.isApisix && { refusesConditions: true }) };
  }

  async #page(call: Call): Promise<{ list: Item<Resources[K]>[]; total: number }> {
    const { body } = await this.#transport.send<{ list?: unknown; total?: number }>(call);
    if (body.list === undefined) {
      throw new GwError('NOT_ADMIN_API', `${this.#transport.target.url} did not answer with an Admin API v3 list.`, {
        fix: 'The CLI needs gw, or APISIX 3.',
      });
    }
    // APISIX writes an empty list as {}.
    return { list: Array.isArray(body.list) ? body.list : [], total: body.total ?? 0 };
  }
}

export function ruleOf(
  kind: KindName,
  { key, value, createdIndex, modifiedIndex }: Item<unknown>,
  scope?: string,
): LiveRule {
  const { idField = 'id', variants } = kinds[kind];
  const [name = '', variant] = String(key ?? valueAt(value, [idField]))
    .split('/')
    .reverse();
  return { ...refOf(kind, variants ? variant : scope, name), value: value as JsonObject, createdIndex, modifiedIndex };
}

async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof AdminApiError && error.status === 404) return undefined;
    throw error;
  }
}
