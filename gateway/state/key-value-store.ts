/** Short texts that expire. Each step is atomic. */
export interface KeyValueStore {
  get(key: string): Promise<string | undefined>;
  /** Whether it was written, which `only` can prevent. */
  set(key: string, text: string, lifeMs: number, only?: 'new' | 'existing'): Promise<boolean>;
  /** Gives an entry a new life from now, without writing it. 0 deletes it. */
  expire(key: string, lifeMs: number): Promise<void>;
}

/** One step, in a form that can be sent to whoever holds the entries. */
export type KeyValueCall = { readonly key: string } & (
  | { readonly type: 'get' }
  | { readonly type: 'set'; readonly text: string; readonly lifeMs: number; readonly only?: 'new' | 'existing' }
  | { readonly type: 'expire'; readonly lifeMs: number }
);
/** The text for `get`, and any text for a `set` that wrote. */
export type KeyValueAnswer = string | undefined;

export function keyValueStoreOver(
  scope: string,
  ask: (call: KeyValueCall) => KeyValueAnswer | Promise<KeyValueAnswer>,
): KeyValueStore {
  return {
    get: async (key) => ask({ type: 'get', key: `${scope}:${key}` }),
    set: async (key, text, lifeMs, only) =>
      (await ask({ type: 'set', key: `${scope}:${key}`, text, lifeMs, only })) !== undefined,
    expire: async (key, lifeMs) => void (await ask({ type: 'expire', key: `${scope}:${key}`, lifeMs })),
  };
}
