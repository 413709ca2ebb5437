import { createHash, createHmac, randomBytes, randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { oneOrMany } from '../../../src/grouping.ts';
import { percentEncodeByte } from '../../http/bytes.ts';
import { decodeArgument } from '../../http/uri.ts';
import type { Host } from '../scope.ts';
import { asList, asNumber, asTable, asText, type LuaTable, type LuaValue } from '../values.ts';

const MAX_RANDOM_BYTES = 1024 * 1024;
const bytesOf = (value: LuaValue): Buffer => Buffer.from(asText(value ?? '', 'the argument'), 'latin1');
const escapeComponent = (bytes: string): string => bytes.replace(/[^\w.~!*'()-]/g, percentEncodeByte);

/** An argument without `=` is `true`. */
export function decodeArguments(query: string): LuaTable {
  const pairs = query.split('&').map((pair) => pair.split(/=(.*)/s));
  return oneOrMany(
    pairs.flatMap(([name, value]) =>
      name ? [[decodeArgument(name), value === undefined || decodeArgument(value)] as const] : [],
    ),
  );
}

export function encodeArguments(table: LuaValue): string {
  const encode = (name: string, value: LuaValue): string[] => {
    if (typeof value === 'boolean') return value ? [escapeComponent(name)] : [];
    return [`${escapeComponent(name)}=${escapeComponent(asText(value, `the argument ${name}`))}`];
  };
  return Object.entries(asTable(table, 'the arguments'))
    .flatMap(([name, values]) => asList(values).flatMap((value) => encode(name, value)))
    .join('&');
}

export const codecFunctions: Host = {
  encode_args: (_, table) => encodeArguments(table),
  decode_args: (_, query) => decodeArguments(asText(query, 'the query')),
  escape_uri(_, text, type) {
    const bytes = asText(text ?? '', 'the argument');
    return type === 0 ? bytes.replace(/[^\x21-\x7e]|[#%?]/g, percentEncodeByte) : escapeComponent(bytes);
  },
  unescape_uri: (_, text) => decodeArgument(asText(text ?? '', 'the argument')),
  encode_base64: (_, text, noPadding) =>
    bytesOf(text)
      .toString('base64')
      .replace(/=/g, noPadding ? '' : '='),
  encode_base64url: (_, text) => bytesOf(text).toString('base64url'),
  decode_base64: (_, text) => decodeBase64(text, /^[A-Za-z0-9+/]*$/),
  decode_base64url: (_, text) => decodeBase64(text, /^[\w-]*$/),
  to_hex: (_, text) => bytesOf(text).toString('hex'),
  digest: (_, algorithm, text) => createHash(String(algorithm)).update(bytesOf(text)).digest().toString('latin1'),
  hmac_sha1: (_, key, text) => createHmac('sha1', bytesOf(key)).update(bytesOf(text)).digest().toString('latin1'),
  crc32: (_, text) => crc32(bytesOf(text)),
  uuid: () => randomUUID(),
  random_bytes(_, count) {
    const wanted = asNumber(count, 'the length');
    if (wanted > MAX_RANDOM_BYTES) throw new Error(`the length must be at most ${MAX_RANDOM_BYTES}`);
    return randomBytes(wanted).toString('latin1');
  },
};

function decodeBase64(text: LuaValue, alphabet: RegExp): string | undefined {
  const digits = asText(text, 'the argument').replace(/={1,2}$/, '');
  return alphabet.test(digits) && digits.length % 4 !== 1
    ? Buffer.from(digits, 'base64').toString('latin1')
    : undefined;
}
