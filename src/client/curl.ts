import { printable } from '../text/printable.ts';
import { shellWord } from '../text/shell.ts';
import type { Target } from './target.ts';
import type { Call } from './transport.ts';

/** Turns a file into the inside of a JSON string, if it has nothing to escape but line ends. */
const JOIN_LINES = String.raw`awk '{ sub(/\r$/, ""); printf "%s\\n", $0 }'`;
const PLAIN_LINES = /^([^"\\\p{Cc}]|\r?\n)*$/u;

/**
 * The call as a shell command. The admin key is not in it, only where to get it.
 * The same goes for the texts in `files`, which gives the path of each.
 */
export function toCurl(
  { url, key, keyFile, tls = {} }: Target,
  { method, path, headers = {}, body }: Call,
  files: ReadonlyMap<string, string> = new Map(),
): string {
  const keySource = keyFile === undefined ? '$GW_ADMIN_KEY' : `$(cat ${shellWord(keyFile)})`;
  return [
    'curl',
    ...(url.includes('[') ? ['--globoff'] : []),
    ...Object.entries({ '--cacert': tls.caFile, '--cert': tls.certFile, '--key': tls.keyFile }).flatMap(
      ([flag, file]) => (file ? [flag, shellWord(file)] : []),
    ),
    ...(method === 'GET' ? [] : ['-X', method]),
    shellWord(url + path),
    ...(key === undefined ? [] : ['-H', `"X-API-KEY: ${keySource}"`]),
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', shellWord(`${name}: ${value}`)]),
    ...(body === undefined ? [] : ['-d', bodyWord(JSON.stringify(body), [...files])]),
  ].join(' ');
}

function bodyWord(json: string, [file, ...others]: readonly (readonly [text: string, path: string])[]): string {
  if (!file) return shellWord(printable(json));
  const [text, path] = file;
  const parts = PLAIN_LINES.test(text) ? json.split(JSON.stringify(text).slice(1, -1)) : [json];
  return parts.map((part) => bodyWord(part, others)).join(`"$(${JOIN_LINES} < ${shellWord(path)})"`);
}
