import { randomBytes } from 'node:crypto';
import type { Plugins } from '../../src/resources/object-schema.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import type { Field } from './field.ts';
import { fieldAt } from './typed-field.ts';

const KEY_BYTES = 16;

/** A consumer's key, if the gateway has a plugin whose whole credential is one. */
export function apiKeyFields(plugins: Plugins): Field[] {
  const found = Object.entries(plugins)
    .filter(([, { consumer_schema: schema }]) => {
      const names = Object.keys(schema?.properties ?? {}).filter((name) => !/^(_meta|disable)$/.test(name));
      return names.join() === 'key';
    })
    .sort(([, a], [, b]) => b.priority - a.priority);
  return found.slice(0, 1).map(([name]) => ({
    ...fieldAt(['plugins', name, 'key'], { type: 'string' }),
    label: 'API key',
    help: `The key that it sends to routes with ${name}. Ctrl-N generates one, and Ctrl-R shows it. Other credentials are on the next page.`,
    placeholder: 'none',
    secretFrom: (text) => (isSecretReference(text) ? undefined : 0),
    generate: () => randomBytes(KEY_BYTES).toString('hex'),
  }));
}
