// An operation's answer, from its examples or else its schema, as a configuration of the `mocking` plugin.
import { sample } from 'openapi-sampler';
import { describeError, GwError } from '../errors.ts';
import { isObject, type JsonObject, type Path, valueAt } from '../json.ts';
import { formatNote } from '../text/file.ts';
import type { OpenApiDocument, Operation } from './document.ts';

const isJson = (type: string): boolean => /[/+]json\b|^\*\/\*/i.test(type);
const MAX_SAMPLE_DEPTH = 8;

export function mockOf(document: OpenApiDocument, { fields, at }: Operation): JsonObject {
  const responses = isObject(fields.responses) ? fields.responses : {};
  const codes = Object.keys(responses).sort();
  const code =
    [/^2/, /^3/, /^default$/, /^[45]/].map((wanted) => codes.find((each) => wanted.test(each))).find(Boolean) ?? '';
  const place = [...at, 'responses', code];
  const response = document.resolve(responses[code], place);

  // 2.0 has the schema and the examples on the response, and the types on the operation.
  const produced = [fields.produces ?? document.root.produces ?? []].flat().map(String);
  const types = Object.keys(response.content ?? response.examples ?? {}).concat(response.content ? [] : produced);
  const type =
    (response.content ? undefined : Object.keys(response.examples ?? {}).find(isJson)) ??
    types.find(isJson) ??
    types[0] ??
    'application/json';
  const media = response.content
    ? document.resolve(valueAt(response.content, [type]), place)
    : { schema: response.schema, example: valueAt(response.examples, [type]) };
  const body = bodyOf(document, media, place, type);
  return {
    response_status: /^\d/.test(code) ? Number(code.replace(/x/gi, '0')) : 200,
    ...(body !== undefined && { content_type: type.includes('*') ? 'application/json' : type }),
    // A dollar sign would start a variable.
    response_example: (body ?? '').replaceAll('$', '\\$'),
  };
}

function bodyOf(
  document: OpenApiDocument,
  { example, examples, schema }: JsonObject,
  at: Path,
  type: string,
): string | undefined {
  const [named] = Object.values(examples ?? {});
  const isXml = /[/+]xml\b/.test(type);
  let value = example ?? document.resolve(named, at).value;
  // Only the schema says how an object is written as XML.
  if (isXml && typeof value === 'object' && isObject(schema)) value = undefined;
  try {
    const options = {
      quiet: true,
      skipWriteOnly: true,
      maxSampleDepth: MAX_SAMPLE_DEPTH,
      format: isXml ? 'xml' : 'json',
    } as const;
    if (value === undefined && isObject(schema) && schema.type !== 'file')
      value = sample(schema, options, document.root);
  } catch (cause) {
    const message = `no example can be made from this schema: ${describeError(cause)}.`;
    throw new GwError('BAD_FILE', formatNote(document.noteAt(at, message)), {
      fix: 'Every $ref must lead to a place in this file.',
      cause,
    });
  }
  if (value === undefined) return undefined;
  // An example of JSON is often written as a string that holds it.
  return typeof value === 'string' && (!isJson(type) || /^\s*[[{"]/.test(value)) ? value : JSON.stringify(value);
}
