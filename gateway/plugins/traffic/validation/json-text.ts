import { readJsonBytes } from '../../../bodies/json.ts';
import { ValidationFailure } from '../../../bodies/validation-failure.ts';

export const MAX_DEPTH = 128;
/** A form can have ten thousand such texts, which are all kept until it is validated. */
const CHUNK_BYTES = 1024;

/** For JSON in a parameter or a field. `text` comes back without the members that a later one overrules. */
export function readJson(text: string): { value: unknown; text: string } {
  const written = Buffer.from(text);
  const options = { maxDepth: MAX_DEPTH, chunkBytes: CHUNK_BYTES };
  const { value, bytes } = readJsonBytes({ bytes: written, encoding: 'utf8' }, options);
  return { value, text: bytes === written ? text : bytes.toString() };
}

/** For JSON that cannot be changed on its way. */
export function readUnambiguousJson(text: string): unknown {
  const read = readJson(text);
  if (read.text !== text) throw new ValidationFailure('its JSON has a name twice in one object');
  return read.value;
}
