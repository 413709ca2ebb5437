import { isUtf8 } from 'node:buffer';
import { STATUS_CODES } from 'node:http';
import { isSecretName, MASK } from '../../src/resources/secrets.ts';
import { counted } from '../../src/text/wording.ts';
import type { Size } from '../terminal/size.ts';
import { formatMs, statusSpan } from '../text/figures.ts';
import { bold, dim, type Line, warning, wrapped } from '../text/line.ts';
import type { Response } from './send-request.ts';

/** The headers stand before the body only if they leave it this share of the pane, or all that it needs. */
const BODY_SHARE = 0.6;

export function statusLine({ status, ms }: Response): Line {
  return [statusSpan(status, `${status} ${STATUS_CODES[status] ?? ''}`.trim()), dim(`  ${formatMs(ms)}`)];
}

export function responseLines(response: Response, showsSecrets: boolean, { width, height }: Size): Line[] {
  const isHidden = (name: string): boolean => !showsSecrets && isSecretName(name) && name !== 'www-authenticate';
  const fitted = (lines: readonly Line[]): Line[] => lines.flatMap((line) => wrapped(line, width, 2));
  const status = fitted([statusLine(response)]);
  const headers = fitted(response.headers.map(([name, value]) => [dim(`${name}: `), isHidden(name) ? MASK : value]));
  const body = fitted(bodyLines(response));
  const roomForBody = height - status.length - headers.length - 1;
  if (roomForBody >= Math.min(body.length, height * BODY_SHARE)) return [...status, ...headers, [], ...body];
  return [...status, ...body, [], [bold('Headers')], ...headers];
}

function bodyLines({ body, cutBecause }: Response): Line[] {
  const isText = isUtf8(cutBecause ? Buffer.from(body.toString().replace(/\ufffd$/, '')) : body) && !body.includes(0);
  const text = body.toString().trimEnd().replaceAll('\t', '  ');
  const note = body.length === 0 ? 'No body.' : `${counted(body.length, 'byte')} that are not text`;
  return [
    ...(isText && body.length > 0 ? text.split(/\r?\n/).map((line) => [line]) : [[dim(note)]]),
    ...(cutBecause ? [[warning(`! Cut short: ${cutBecause}.`)]] : []),
  ];
}
