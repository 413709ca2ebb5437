import { printable } from '../text/printable.ts';
import { shellWord } from '../text/shell.ts';
import type { Target } from './target.ts';
import type { Call } from './transport.ts';

/** The call as a shell command. The admin key is not in it, only where to get it. */
export function toCurl({ url, key, keyFile }: Target, { method, path, headers = {}, body }: Call): string {
  const keySource = keyFile === undefined ? '$GW_ADMIN_KEY' : `$(cat ${shellWord(keyFile)})`;
  return [
    'curl',
    ...(url.includes('[') ? ['--globoff'] : []),
    ...(method === 'GET' ? [] : ['-X', method]),
    shellWord(url + path),
    ...(key === undefined ? [] : ['-H', `"X-API-KEY: ${keySource}"`]),
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', shellWord(`${name}: ${value}`)]),
    ...(body === undefined ? [] : ['-d', shellWord(printable(JSON.stringify(body)))]),
  ].join(' ');
}
