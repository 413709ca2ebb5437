import type { JsonObject, Path } from '../../../src/json.ts';
import { invalid } from '../../../src/schema/problems.ts';
import type { KubeObject } from '../objects.ts';
import { AUTH_PLUGINS, AUTH_TYPES } from '../schemas/route.ts';
import { SPECS } from '../schemas/specs.ts';
import type { PluginEntry } from './draft.ts';
import { readPlugins } from './plugins.ts';
import type { Scope } from './scope.ts';
import { readSecret } from './secrets.ts';

/** A Secret holds only text, and these fields of a credential are not. */
const TYPED_FIELDS = /^(exp|lifetime_grace_period|clock_skew|base64_secret)$/;

/** One with an error is left out, which admits nobody. */
export function translateConsumer(scope: Scope, object: KubeObject): void {
  const spec = scope.readSpec(SPECS.ApisixConsumer, object);
  if (!spec || scope.errors.length > 0) return;
  const credentials = AUTH_TYPES.flatMap((type): PluginEntry[] => {
    const written = spec.authParameter?.[type];
    if (!written) return [];
    const [name, at] = [AUTH_PLUGINS[type], ['spec', 'authParameter', type]];
    const { value, secretRef } = written;
    if (value && !secretRef) return [{ name, conf: withCurrentNames(value), at, fieldsAt: [...at, 'value'] }];
    if (value || !secretRef) throw invalid(at, 'needs either `value` or `secretRef`');
    const secretAt = [...at, 'secretRef'];
    return [{ name, conf: withCurrentNames(fromSecret(scope, secretRef.name, secretAt)), at: secretAt }];
  });
  if (credentials.length === 0 && !spec.plugins?.length)
    throw invalid(['spec', 'authParameter'], `needs one of ${AUTH_TYPES.join(', ')}`);

  // Manifests name consumers like this, in consumer-restriction.
  const id = `${scope.subject.namespace}_${scope.subject.name}`;
  const draft = scope.draft({ kind: 'consumer', id }, ['spec'], { username: id });
  draft.addPlugins([...credentials, ...readPlugins(scope, spec.plugins, ['spec'])]);
  scope.emit(draft);
}

function fromSecret(scope: Scope, name: string, at: Path): JsonObject {
  const fields = [...readSecret(scope, { name }, at)].map(([field, text]) => {
    if (TYPED_FIELDS.test(field) && /^(true|false|0|[1-9]\d*)\s*$/.test(text)) return [field, JSON.parse(text)];
    if (text.endsWith('\n') && !text.includes('-----BEGIN '))
      scope.warn(at, `names a Secret whose ${field} ends in a line break, which no client will send; use echo -n`);
    return [field, text];
  });
  return Object.fromEntries(fields);
}

/** hmac-auth's `key_id` was `access_key` when the kind was made. */
function withCurrentNames({ access_key, ...conf }: JsonObject): JsonObject {
  return { key_id: access_key, ...conf };
}
