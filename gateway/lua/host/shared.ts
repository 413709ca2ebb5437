import type { Host, Scope } from '../scope.ts';
import { type Dictionary, dictionaryClock, type Entry } from '../shared/dictionary.ts';
import { asNumber, asText, failed, type LuaValue, type Returned, Several } from '../values.ts';

const expiryIn = (seconds: LuaValue): number => {
  const ms = asNumber(seconds ?? 0, 'the time to live') * 1000;
  return ms > 0 ? dictionaryClock() + ms : 0;
};

const dictionaryOf = ({ state }: Scope, name: LuaValue): Dictionary => state.services.dictionaries.get(String(name));

/** One step on one key, which no other worker can come between. */
function onKey(step: (dictionary: Dictionary, key: string, entry: Entry | undefined, ...args: LuaValue[]) => Returned) {
  return (scope: Scope, name: LuaValue, given: LuaValue, ...args: LuaValue[]): Returned => {
    if (given === undefined || given === '') return failed(given === '' ? 'empty key' : 'nil key');
    const [dictionary, key] = [dictionaryOf(scope, name), asText(given, 'the key')];
    return dictionary.atomically(() => step(dictionary, key, dictionary.get(key), ...args));
  };
}

export const sharedFunctions: Host = {
  shared_get: onKey((_, _key, entry) => (entry?.flags ? new Several(entry.value, entry.flags) : entry?.value)),
  shared_set: onKey((dictionary, key, entry, condition, mayEvict, value, seconds, flags) => {
    if (condition === 'absent' && entry) return new Several(false, 'exists', false);
    if (condition === 'present' && !entry) return new Several(false, 'not found', false);
    if (typeof value === 'object' || typeof value === 'symbol') return failed('bad value type');
    const outcome =
      value === undefined
        ? dictionary.delete(key)
        : dictionary.set(
            { key, value, flags: asNumber(flags ?? 0, 'the flags'), expiry: expiryIn(seconds) },
            mayEvict === true,
          );
    return outcome === 'full'
      ? new Several(false, 'no memory', false)
      : new Several(true, undefined, outcome === 'evicted');
  }),
  shared_incr: onKey((dictionary, key, entry, step, initial, seconds) => {
    if (!entry && initial === undefined) return failed('not found');
    const old = entry ?? { key, value: asNumber(initial, 'the initial value'), flags: 0, expiry: expiryIn(seconds) };
    if (typeof old.value !== 'number') return failed('not a number');
    const value = old.value + asNumber(step, 'the step');
    return dictionary.set({ ...old, value }, true) === 'full' ? failed('no memory') : value;
  }),
  shared_ttl: onKey((_, _key, entry) =>
    entry ? entry.expiry && (entry.expiry - dictionaryClock()) / 1000 : failed('not found'),
  ),
  shared_expire: onKey((dictionary, _key, entry, seconds) =>
    entry ? dictionary.set({ ...entry, expiry: expiryIn(seconds) }, true) !== 'full' : failed('not found'),
  ),
  shared_keys(scope, name, most) {
    const dictionary = dictionaryOf(scope, name);
    return dictionary.atomically(() =>
      dictionary.keys(asNumber(most ?? 1024, 'the count') || Number.POSITIVE_INFINITY),
    );
  },
  shared_flush(scope, name, all) {
    const dictionary = dictionaryOf(scope, name);
    return dictionary.atomically(() => dictionary.sweep(all === true));
  },
  shared_space(scope, name) {
    const dictionary = dictionaryOf(scope, name);
    return new Several(
      dictionary.capacity,
      dictionary.atomically(() => dictionary.freeBytes),
    );
  },
};
