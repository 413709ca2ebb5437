import { withSecretsMasked, withSecretsRestored } from '../../src/client/masking.ts';
import { type JsonObject, type Path, valueAt, withValueAt } from '../../src/json.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import type { Ui } from '../screens/ui.ts';

/** A form's value has masks for stored secrets. Its fields have the secrets themselves, so that an edit never mangles a mask. */
export interface Secrets {
  areShown(): boolean;
  restored(value: JsonObject): JsonObject;
  masked(value: JsonObject): JsonObject;
}

/** For a form over what is at `path` in an object of this kind. `stored` is that part as the gateway has it. */
export function secretsOf(ui: Ui, kind: KindName, stored: unknown, path: Path = []): Secrets {
  const whole = (part: unknown): unknown => withValueAt({}, path, part);
  const { plugins } = ui.session;
  return {
    areShown: () => ui.showsSecrets,
    restored: (value) =>
      valueAt(withSecretsRestored(kind, whole(value), whole(stored), plugins).value, path) as JsonObject,
    masked: (value) => valueAt(withSecretsMasked(kind, whole(value), plugins), path) as JsonObject,
  };
}
