import { isObject, valueAt } from '../../src/json.ts';
import { PLUGIN_HOLDERS } from '../../src/resources/plugin-edits.ts';
import { isSecretName } from '../../src/resources/secrets.ts';
import type { Session } from '../session/session.ts';

export type IsCredential = (name: string) => boolean;

/** Names that look secret, and those that an authentication plugin is set to read. */
export function credentialTest({ rules }: Session): IsCredential {
  let [version, configured]: [unknown, Set<string>] = [undefined, new Set()];
  const read = (): string[] =>
    PLUGIN_HOLDERS.flatMap((kind) => rules.all(kind))
      .flatMap(({ value: { plugins } }) => Object.entries(isObject(plugins) ? plugins : {}))
      .filter(([name]) => name.endsWith('-auth'))
      .flatMap(([, conf]) => ['header', 'query'].map((field) => String(valueAt(conf, [field]) ?? '').toLowerCase()));
  return (name) => {
    if (version !== rules.version) [version, configured] = [rules.version, new Set(read().filter(Boolean))];
    return isSecretName(name) || configured.has(name.toLowerCase());
  };
}
