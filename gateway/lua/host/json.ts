import { describeError } from '../../../src/errors.ts';
import { toBytes } from '../../http/bytes.ts';
import type { Host } from '../scope.ts';
import { asText, CYCLE, failed, type LuaValue } from '../values.ts';

/** JSON.parse would read these escapes as characters, where Lua wants their UTF-8 bytes. */
const WIDE_ESCAPES = /\\\\|(?:\\u(?!00[0-7])[0-9a-f]{4})+/gi;

/** With `force`, what JSON cannot hold becomes a string that names it. */
export function encodeJson(value: LuaValue, force = false): string {
  return JSON.stringify(value ?? null, (_, item: unknown) => {
    const isBadNumber = typeof item === 'number' && !Number.isFinite(item);
    if (typeof item !== 'symbol' && !isBadNumber) return item;
    const what = isBadNumber ? `the number ${item}` : item === CYCLE ? 'a table that contains itself' : 'a function';
    if (force) return what;
    throw new Error(`Cannot serialise ${what}`);
  });
}

export const jsonFunctions: Host = {
  encode_json(_, value, force) {
    try {
      return encodeJson(value, force === true);
    } catch (error) {
      return failed(describeError(error));
    }
  },
  decode_json(_, text) {
    try {
      const asBytes = (found: string): string => (found === '\\\\' ? found : toBytes(JSON.parse(`"${found}"`)));
      return JSON.parse(asText(text, 'JSON').replace(WIDE_ESCAPES, asBytes));
    } catch (error) {
      return failed(describeError(error));
    }
  },
};
