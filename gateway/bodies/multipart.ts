// multipart/form-data, read strictly: the body goes upstream as it came, and lenient parsers disagree with each other.

import { grouped } from '../../src/grouping.ts';
import { fromBytes } from '../http/bytes.ts';
import { type Fields, MAX_FIELDS } from './fields.ts';
import { type MediaType, parseMediaType } from './media-type.ts';
import { ValidationFailure } from './validation-failure.ts';

export interface Part {
  readonly type: MediaType | undefined;
  readonly isFile: boolean;
  readonly bytes: Buffer;
}

const MAX_HEAD_BYTES = 8192;

const malformed = (why: string): ValidationFailure => new ValidationFailure(`it is not well-formed multipart: ${why}`);

export function parseMultipart(body: Buffer, type: MediaType): Fields<Part> {
  const boundary = type.parameters.get('boundary') ?? '';
  if (!/^[\w'()+,./:=? -]{1,70}$/.test(boundary) || type.parameters.has('boundary*'))
    throw malformed('its Content-Type needs one boundary');
  const delimiter = `--${boundary}`;
  const twoAt = (at: number): string => body.toString('latin1', Math.max(at, 0), at + 2);
  let at = body.indexOf(delimiter, 0, 'latin1');
  if (at !== 0 && !(at === 2 && twoAt(0) === '\r\n')) throw malformed('it must start with the boundary');

  const parts: [string, Part][] = [];
  for (at += delimiter.length; twoAt(at) === '\r\n'; at += delimiter.length) {
    const start = at + 2;
    at = body.indexOf(delimiter, start, 'latin1');
    if (at < 0) throw malformed('the last boundary is missing');
    if (twoAt(at - 2) !== '\r\n') throw malformed('a part has the boundary in it');
    if (parts.push(parsePart(body.subarray(start, at - 2))) > MAX_FIELDS)
      throw new ValidationFailure(`it has more than ${MAX_FIELDS} parts`, 413);
  }
  if (!/^--(\r\n){0,2}$/.test(body.toString('latin1', at, at + 7))) throw malformed('it must end at the last boundary');
  return grouped(parts);
}

function parsePart(part: Buffer): [string, Part] {
  const end = part.subarray(0, MAX_HEAD_BYTES).indexOf('\r\n\r\n');
  if (end < 0) throw malformed("a part's headers do not end");
  const headers = new Map<string, string>();
  for (const line of part.toString('latin1', 0, end).split('\r\n')) {
    const [, name, value = ''] = /^([\w-]+):([^\r\n\0]*)$/.exec(line) ?? [];
    if (!name || headers.has(name.toLowerCase())) throw malformed("a part's header is malformed or repeated");
    headers.set(name.toLowerCase(), value.trim());
  }
  if (!/^(7bit|8bit|binary)$/i.test(headers.get('content-transfer-encoding') ?? 'binary'))
    throw malformed('a part has a Content-Transfer-Encoding');
  const { name: disposition, parameters } = parseMediaType(headers.get('content-disposition') ?? 'none');
  const name = parameters.get('name');
  const hasOthers = [...parameters.keys()].some((key) => !['name', 'filename', 'filename*'].includes(key));
  if (disposition !== 'form-data' || name === undefined || name.includes('\\') || hasOthers)
    throw malformed('each part needs Content-Disposition: form-data, with a plain name');
  const type = headers.get('content-type');
  return [
    fromBytes(name),
    {
      type: type ? parseMediaType(type) : undefined,
      isFile: parameters.size > 1,
      bytes: part.subarray(end + 4),
    },
  ];
}
