import { isUtf8 } from 'node:buffer';
import { STATUS_CODES } from 'node:http';
import { isSecretName, MASK } from '../../src/resources/secrets.ts';
import { counted } from '../../src/text/wording.ts';
import { formatMs, statusSpan } from '../text/figures.ts';
import { dim, type Line, warning } from '../text/line.ts';
import type { Response } from './send-request.ts';

export function responseLines({ status, ms, headers, body, cutBecause }: Response, showsSecrets: boolean): Line[] {
  const isText = isUtf8(cutBecause ? Buffer.from(body.toString().replace(/\ufffd$/, '')) : body) && !body.includes(0);
  const text = body.toString().trimEnd().replaceAll('\t', '  ');
  const isHidden = (name: string): boolean => !showsSecrets && isSecretName(name) && name !== 'www-authenticate';
  return [
    [statusSpan(status, `${status} ${STATUS_CODES[status] ?? ''}`.trim()), dim(`  ${formatMs(ms)}`)],
    ...headers.map(([name, value]) => [dim(`${name}: `), isHidden(name) ? MASK : value]),
    [],
    ...(isText
      ? text.split(/\r?\n/).map((line) => [line])
      : [[dim(`${counted(body.length, 'byte')} that are not text`)]]),
    ...(cutBecause ? [[warning(`! Cut short: ${cutBecause}.`)]] : []),
  ];
}
