import { isObject, type Path } from '../../../../src/json.ts';
import { FORM, isJsonType, type MediaType, MULTIPART, textOf } from '../../../bodies/media-type.ts';
import { parseMultipart } from '../../../bodies/multipart.ts';
import { tooLarge, ValidationFailure } from '../../../bodies/validation-failure.ts';
import { invalid, type RequestContext } from '../../api.ts';
import { Body, contentTypeOf, parseFormBody, parseJsonBody } from '../validation/body.ts';
import type { ForwardedHeaders } from '../validation/headers.ts';
import type { SchemaSet, Validator } from '../validation/schema-set.ts';
import { checkPieces, needsStructure } from './coercion.ts';
import { type Encoding, type Encodings, fromForm, fromParts } from './forms.ts';
import { rangeOf, rangesFor } from './media-ranges.ts';
import { type Node, nodeOf } from './node.ts';
import { FORM_STYLES, styleOf } from './parameters.ts';

interface Media {
  readonly range: string;
  readonly validator: Validator | undefined;
  readonly encodings: Encodings;
}

export interface RequestBody {
  readonly isRequired: boolean;
  readonly media: ReadonlyMap<string, Media>;
}

const UNLABELLED: MediaType = { name: 'application/octet-stream', parameters: new Map() };

/** `onUnchecked` hears of each type that has a schema, and that gw cannot parse. */
export function compileRequestBody(
  { fields, path }: Node,
  schemas: SchemaSet,
  onUnchecked: (type: string) => void,
): RequestBody {
  if (!isObject(fields.content)) throw invalid([...path, 'content'], 'must list the media types');
  const media = Object.entries(fields.content).map(([type, value]) =>
    compileMedia(rangeOf(type), nodeOf(schemas.references, value ?? {}, [...path, 'content', type]), schemas),
  );
  for (const { range, validator } of media) {
    if (validator && !range.includes('*') && !isReadable(range, validator) && needsStructure(validator.shape))
      onUnchecked(range);
  }
  return { isRequired: fields.required === true, media: new Map(media.map((each) => [each.range, each])) };
}

function compileMedia(range: string, { fields, path }: Node, schemas: SchemaSet): Media {
  if (fields.schema === undefined) return { range, validator: undefined, encodings: new Map() };
  const validator = schemas.add(fields.schema, [...path, 'schema']);
  const encodings = Object.entries(fields.encoding ?? {}).map(([name, value]): [string, Encoding] => {
    const at: Path = [...path, 'encoding', name];
    const node = nodeOf(schemas.references, value, at);
    const { style, explode, contentType } = node.fields;
    const styled = { name, ...styleOf(node, FORM_STYLES), shape: validator.shape.property(name) };
    return [
      name,
      {
        styled: style === undefined && explode === undefined ? undefined : styled,
        types: typeof contentType === 'string' ? contentType.split(',').map(rangeOf) : undefined,
      },
    ];
  });
  return { range, validator, encodings: new Map(encodings) };
}

function isReadable(type: string, validator: Validator): boolean {
  if (validator.shape.isBinary && !validator.shape.types.has('object')) return false;
  return (
    isJsonType(type) ||
    type === FORM ||
    type === MULTIPART ||
    (type.startsWith('text/') && !needsStructure(validator.shape))
  );
}

function mediaFor(expected: RequestBody, type: MediaType): Media {
  const media = rangesFor(type.name)
    .map((range) => expected.media.get(range))
    .find(Boolean);
  if (!media) throw new ValidationFailure(`its Content-Type must be ${[...expected.media.keys()].join(' or ')}`);
  return media;
}

/** Checks a body's size and type. Gives it decompressed, if it has a schema to meet. */
export async function readContent(
  expected: RequestBody,
  context: RequestContext,
  headers: ForwardedHeaders,
  limit: number,
): Promise<{ body: Body; type: MediaType; validator: Validator } | undefined> {
  const length = context.bodyLength;
  if (length !== undefined && length > limit) throw tooLarge(limit);
  // Only the reading shows whether a chunked body is empty, or too large.
  let body = length ? undefined : await Body.read(context, limit);
  if (body?.bytes.length === 0) {
    if (expected.isRequired) throw new ValidationFailure('it is required');
    return undefined;
  }

  const type = contentTypeOf(headers) ?? UNLABELLED;
  const { validator, range } = mediaFor(expected, type);
  if (!validator) return undefined;
  if (!isReadable(type.name, validator)) {
    // Under `*/*`, naming an odd type must not get a body past its schema.
    const { types } = validator.shape;
    if (range.includes('*') && types.size > 0 && !types.has('string'))
      throw new ValidationFailure('its type cannot be validated; send JSON');
    return undefined;
  }

  body ??= await Body.read(context, limit);
  await body.decompress(limit);
  return { body, type, validator };
}

/** Gives the bytes that the upstream is to get. */
export function checkContent(expected: RequestBody, type: MediaType, received: Buffer): Buffer {
  const { validator, encodings } = mediaFor(expected, type);
  if (!validator) return received;
  if (isJsonType(type.name)) {
    const { value, bytes } = parseJsonBody(received, type);
    validator.check(value);
    return bytes;
  }
  if (type.name === FORM) {
    const { value, bytes } = parseFormBody(received, type);
    checkPieces(validator, fromForm(value, validator.shape, encodings));
    return bytes;
  }
  if (type.name === MULTIPART)
    checkPieces(validator, fromParts(parseMultipart(received, type), validator.shape, encodings));
  else checkPieces(validator, textOf(received, type));
  return received;
}
