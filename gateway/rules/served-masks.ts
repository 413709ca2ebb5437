// A dump has the mask in place of each secret. The Admin API puts the secret back or refuses the object, but a rules
// file or another writer to etcd can bring the mask, which everybody knows.
import { secretsInConditions } from '../../src/client/masking.ts';
import { mapStrings, type Path, valueAt } from '../../src/json.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { lacking } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { isOwn } from '../lua/own-plugin.ts';
import type { Plugin } from '../sdk/plugin.ts';

export const IS_THE_MASK = `is the mask ${MASK}, as in a dump`;

/** The other plugins only show their secrets to another server, which will refuse a mask by itself. */
export function maySecretAdmit(plugin: Pick<Plugin, 'category'>): boolean {
  return isOwn(plugin) || ['authentication', 'security', 'custom'].includes(plugin.category);
}

/** Where a plugin's configuration has the mask in a field that its schema marks as secret. */
export function maskedFields({ encrypt_fields: fields = [] }: Schema, conf: unknown): Path[] {
  return fields.flatMap((field) => masksAt(conf, field.split('.')));
}

/** Like a plugin that gw lacks, this fails the object's requests, and not the file that it is in. */
export function refuseMaskedConditions(value: unknown): void {
  if (!JSON.stringify(value).includes(MASK)) return;
  const [path] = secretsInConditions(value).flatMap((place) => masksAt(value, place));
  if (path) throw lacking(path, `${IS_THE_MASK}; give the real value`);
}

function masksAt(value: unknown, place: Path): Path[] {
  const found: Path[] = [];
  mapStrings(valueAt(value, place), (text, path) => text === MASK && found.push(path), place);
  return found;
}
