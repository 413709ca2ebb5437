// The ids and labels by which a rule is known to come from Kubernetes, and from which controller.
import { hash } from 'node:crypto';
import { type JsonObject, valueAt } from '../../src/json.ts';
import type { Rule } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';

/** The kinds that the translator makes. */
export const RULE_KINDS: readonly KindName[] = [
  'ssl',
  'upstream',
  'service',
  'plugin_config',
  'consumer',
  'global_rule',
  'route',
  'stream_route',
];

const OWNER_LABEL = 'k8s/owner';
const MAX_ID = 64;
/** Older releases of APISIX take no more. */
const MAX_NAME = 100;
const DIGEST_LENGTH = 12;

const digest = (parts: readonly unknown[]): string => hash('sha256', JSON.stringify(parts)).slice(0, DIGEST_LENGTH);

/** `words` make it readable, and the digest unique: names may be long, and may hold the separator. */
export function ruleId(owner: string, words: readonly (string | number)[], distinction: unknown): string {
  const readable = words.map((word) =>
    String(word)
      .replace(/[^\w.]+/g, '-')
      .replace(/^-|-$/g, ''),
  );
  const start = readable.filter(Boolean).join('_');
  return `${start.slice(0, MAX_ID - DIGEST_LENGTH - 1)}_${digest([owner, words, distinction])}`;
}

export function ruleName(...words: readonly (string | number | undefined)[]): string {
  return words.filter(Boolean).join('_').slice(0, MAX_NAME);
}

/** How the ids of an owner's global rules start, or those of one of its objects. APISIX takes no labels on them. */
export function globalRulePrefix(owner: string, objectKey?: string): string {
  return `k8s.${digest([owner])}.${objectKey === undefined ? '' : `${digest([objectKey])}.`}`;
}

export function globalRuleId(owner: string, objectKey: string, plugin: string): string {
  const prefix = globalRulePrefix(owner, objectKey);
  const isFit = /^[\w-]+$/.test(plugin) && prefix.length + plugin.length <= MAX_ID;
  return prefix + (isFit ? plugin : digest([plugin]));
}

export function ownerLabels(owner: string, kind: string, namespace: string | undefined, name: string): JsonObject {
  return { [OWNER_LABEL]: owner, 'k8s/kind': kind, ...(namespace && { 'k8s/namespace': namespace }), 'k8s/name': name };
}

export function isOwned({ kind, id, value }: Rule, owner: string): boolean {
  if (kind === 'global_rule' && id.startsWith(globalRulePrefix(owner))) return true;
  return valueAt(value, ['labels', OWNER_LABEL]) === owner;
}
