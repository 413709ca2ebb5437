// What request-validation does to headers and to a body, as tasks.
import type { JsonObject } from '../../../../src/json.ts';
import { type Fields, refuseLookalikes } from '../../../bodies/fields.ts';
import { FORM, type MediaType } from '../../../bodies/media-type.ts';
import { quoted, ValidationFailure, within } from '../../../bodies/validation-failure.ts';
import { type Parsed, parseFormBody, parseJsonBody } from './body.ts';
import { ForwardedHeaders } from './headers.ts';
import { SchemaSet, type Validator } from './schema-set.ts';
import type { Shape } from './shape.ts';
import { validationTask } from './verdict.ts';

export const BODY_REFUSED = 'the body is refused';

const compile = (schema: JsonObject): Validator => new SchemaSet(schema, 'json-schema').add(schema, []);

export const headersTask = validationTask('headers', compile, (fields: Fields, { check, shape }) => {
  check(headerObject(new ForwardedHeaders(fields), shape));
  return undefined;
});

export const bodyTask = validationTask('body', compile, (type: MediaType | undefined, { check, shape }, received) => {
  const { value, bytes } = within(BODY_REFUSED, () => parseBody(received, type, shape));
  check(value);
  return bytes;
});

function headerObject(headers: ForwardedHeaders, shape: Shape): unknown {
  const named = [...shape.names].map((name) => [name, headers.keyFor(name)] as const);
  const others = [...headers.fields.keys()].filter((key) => !named.some(([, taken]) => taken === key));
  const present = [...named, ...others.map((key) => [key, key] as const)].flatMap(([name, key]) =>
    key === undefined ? [] : [[name, headers.values(key)] as const],
  );
  return objectOf(new Map(present), shape);
}

function parseBody(received: Buffer, type: MediaType | undefined, shape: Shape): Parsed<unknown> {
  if (type?.name !== FORM) return parseJsonBody(received, type);
  const { value: fields, bytes } = parseFormBody(received, type);
  refuseLookalikes(fields, (name) => shape.names.has(name));
  return { value: objectOf(fields, shape), bytes };
}

function objectOf(fields: Fields, shape: Shape): unknown {
  return Object.fromEntries(
    [...fields].map(([name, values]) => {
      if (values.length === 1) return [name, values[0]];
      // A `pattern` or a `maxLength` would pass a list without a look at it.
      const property = shape.property(name);
      if (shape.names.has(name) && property.isDescribed && !property.mayBeList)
        throw new ValidationFailure(`${quoted(name)} is given more than once`);
      return [name, values];
    }),
  );
}
