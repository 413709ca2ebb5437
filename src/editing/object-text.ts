// One object as text to edit, and back.
import { withSecretsMasked } from '../client/masking.ts';
import { ownFields, withKeysMasked } from '../declarative/normalise.ts';
import { isObject, type JsonObject } from '../json.ts';
import type { Rule } from '../resources/keys.ts';
import type { Plugins } from '../resources/object-schema.ts';
import { inReadingOrder } from '../resources/reading-order.ts';
import { TextError } from '../text/text-error.ts';
import { toYaml } from '../text/write-yaml.ts';
import { parseYaml } from '../text/yaml.ts';

/** Without `maskWith`, it has its secrets. */
export function editableValue(rule: Rule, maskWith: Plugins | undefined): JsonObject {
  const shown = maskWith ? withSecretsMasked(rule.kind, { id: rule.id, ...rule.value }, maskWith) : rule.value;
  return Object.fromEntries(inReadingOrder(withKeysMasked(rule, ownFields(rule, shown))));
}

export function toEditableYaml(rule: Rule, maskWith: Plugins | undefined): string {
  return toYaml(editableValue(rule, maskWith));
}

/** Reads YAML or JSON. An answer of the Admin API stands for the object in it. Nothing if the text is empty. */
export function parseObject(text: string): JsonObject | undefined {
  const { value, locate } = parseYaml(text);
  if (value === null) return undefined;
  if (!isObject(value)) throw new TextError('this must be one object, with a field on each line.', locate([]));
  return typeof value.key === 'string' && isObject(value.value) ? value.value : value;
}
