import { isDeepStrictEqual } from 'node:util';
import type { LiveRule } from '../../../src/insight/apply.ts';
import { type JsonObject, mapStrings } from '../../../src/json.ts';
import { changedPaths } from '../../../src/resources/diff.ts';
import { keyOf, type Rule } from '../../../src/resources/keys.ts';
import { referencesOf } from '../../../src/resources/references.ts';
import { SetMap } from '../../base/set-map.ts';

/** What the gateway was last seen to have, whoever owns it. */
export class LiveRules {
  readonly #rules = new Map<string, LiveRule>();
  readonly #users = new SetMap<string, string>();
  /** The wanted value that each rule is known to stand for. A server may store more than its schemas tell. */
  readonly #meanings = new Map<string, JsonObject>();

  get(key: string): LiveRule | undefined {
    return this.#rules.get(key);
  }

  all(): Iterable<LiveRule> {
    return this.#rules.values();
  }

  /** Without `rule`, the gateway has none. */
  set(key: string, rule: LiveRule | undefined): void {
    const before = this.#rules.get(key);
    const isSame = before && rule && changedPaths(before.value, rule.value).length === 0;
    if (rule) this.#rules.set(key, rule);
    else this.#rules.delete(key);
    if (isSame) return;
    this.#meanings.delete(key);
    for (const used of before ? usedBy(before) : []) this.#users.delete(used, key);
    for (const used of rule ? usedBy(rule) : []) this.#users.add(used, key);
  }

  isInUse(key: string): boolean {
    return this.#users.get(key).size > 0;
  }

  noteMatch(wanted: Rule): void {
    this.#meanings.set(keyOf(wanted), wanted.value);
  }

  isKnownToMatch(wanted: Rule): boolean {
    return isDeepStrictEqual(this.#meanings.get(keyOf(wanted)), wanted.value);
  }
}

/** The gateway guards the references in a rule's own fields, but not those in traffic-split. */
function usedBy(rule: Rule): string[] {
  const keys = referencesOf(rule, rule.value).map(keyOf);
  mapStrings(rule.value.plugins, (id, path) => {
    if (path.at(-1) === 'upstream_id') keys.push(keyOf({ kind: 'upstream', id }));
  });
  return keys;
}
