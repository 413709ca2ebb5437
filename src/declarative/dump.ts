// A gateway's rules as a file, which is the same whenever the rules are.
import { withSecretsMasked } from '../client/masking.ts';
import { grouped } from '../grouping.ts';
import type { LiveRule } from '../insight/apply.ts';
import { isObject, type JsonObject, valueAt } from '../json.ts';
import { keyOf, type Rule, splitId } from '../resources/keys.ts';
import { kinds } from '../resources/kinds.ts';
import type { Plugins } from '../resources/object-schema.ts';
import { inDependencyOrder } from '../resources/order.ts';
import { inReadingOrder } from '../resources/reading-order.ts';
import { MASK, privatePaths } from '../resources/secrets.ts';
import { ownFields, withKeysMasked } from './normalise.ts';
import { escapeVariables, type IsGatewayVariable } from './variables.ts';

export interface DumpOptions {
  /** Without them, secrets are not masked. */
  readonly maskWith?: Plugins;
  /** For rules that did not come from a gateway, and so have them. */
  readonly keepsPrivateKeys?: boolean;
  readonly isGatewayVariable: IsGatewayVariable;
}

export function toRulesDocument(
  rules: readonly Rule[],
  { maskWith, keepsPrivateKeys, isGatewayVariable }: DumpOptions,
): JsonObject {
  const write = (value: unknown): unknown => {
    if (typeof value === 'string') return escapeVariables(value, isGatewayVariable);
    if (Array.isArray(value)) return value.map(write);
    return isObject(value)
      ? Object.fromEntries(inReadingOrder(value).map(([name, field]) => [write(name), write(field)]))
      : value;
  };
  const entries = rules.toSorted(inDependencyOrder).map((rule) => {
    const { kind } = rule;
    const { parent, idField = 'id', variants } = kinds[kind];
    const section = kinds[parent ?? kind].collection;
    // A child stands among its parents, under the rest of its key.
    const id = parent ? keyOf(rule).slice(section.length + 1) : variants ? rule.id : splitId(rule.id).name;
    const own = ownFields(rule, rule.value);
    const value = { [idField]: id, ...(keepsPrivateKeys ? own : withKeysMasked(rule, own)) };
    return [section, write(maskWith ? withSecretsMasked(kind, value, maskWith) : value)] as const;
  });
  return entries.length > 0 ? Object.fromEntries(grouped(entries)) : { routes: [] };
}

/** The secret managers of which a viewer's key was not shown all. */
export function withHiddenCredentials(rules: readonly LiveRule[]): LiveRule[] {
  return rules.filter(({ credentialsMasked, value }) => credentialsMasked && JSON.stringify(value).includes(MASK));
}

/** The objects with a private key, which no dump can carry. */
export function withPrivateKeys(rules: readonly Rule[]): Rule[] {
  return rules.filter((rule) => {
    const shown = withKeysMasked(rule, rule.value);
    return privatePaths(rule.kind, shown).some((path) => [valueAt(shown, path)].flat().includes(MASK));
  });
}
