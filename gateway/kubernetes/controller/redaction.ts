// A gateway's message may quote the rule that it is about, and logs, statuses and Events have many readers.
import { withSecretsMasked } from '../../../src/client/masking.ts';
import { mapStrings, valueAt } from '../../../src/json.ts';
import type { Rule } from '../../../src/resources/keys.ts';
import type { Plugins } from '../../../src/resources/object-schema.ts';
import { MASK } from '../../../src/resources/secrets.ts';
import type { KubeObject } from '../objects.ts';

/** A message may quote only the start of a value. */
const TELLTALE_LENGTH = 8;
/** Shorter values are found inside any sentence's words, so they count only as whole ones. */
const SHORTEST_PART = 4;

/** `text` without what `rule` has in secret fields, or from one of `secrets`. */
export function redact(text: string, rule: Rule, plugins: Plugins, secrets: readonly KubeObject[]): string {
  const stored = new Set(secrets.flatMap(({ data }) => Object.values(data ?? {}).map(decoded)));
  const masked = withSecretsMasked(rule.kind, rule.value, plugins);
  const hidden: string[] = [];
  mapStrings(rule.value, (value, path) => {
    if (valueAt(masked, path) !== value || (path[0] === 'plugins' && stored.has(value.trim())))
      hidden.push(value.trim());
  });
  const forms = hidden.filter(Boolean).flatMap((value) => [value, JSON.stringify(value).slice(1, -1)]);
  let shown = text;
  for (const form of forms.sort((a, b) => b.length - a.length)) shown = shown.replaceAll(patternFor(form), MASK);
  const isQuotedInPart = forms.some(
    (form) => form.length > TELLTALE_LENGTH && shown.includes(form.slice(0, TELLTALE_LENGTH)),
  );
  return isQuotedInPart ? 'is not accepted, for a reason that is left out since it quotes a secret' : shown;
}

function decoded(base64: unknown): string {
  return Buffer.from(String(base64), 'base64').toString().trim();
}

function patternFor(secret: string): string | RegExp {
  if (secret.length >= SHORTEST_PART) return secret;
  return new RegExp(`(?<!\\w)${secret.replace(/\W/g, '\\$&')}(?!\\w)`, 'g');
}
