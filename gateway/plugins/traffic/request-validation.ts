import { definePlugin, inField, type Outcome, type RequestContext } from '../api.ts';
import { replyStatus } from '../field-schemas.ts';
import { Body, contentTypeOf, maxBodySize } from './validation/body.ts';
import { type Fields, refuseLookalikes } from './validation/fields.ts';
import { ForwardedHeaders } from './validation/headers.ts';
import { FORM, isJsonType } from './validation/media-type.ts';
import { Misfit, quoted } from './validation/misfit.ts';
import { SchemaSet, type Validator } from './validation/schema-set.ts';
import type { Shape } from './validation/shape.ts';

export const requestValidation = definePlugin({
  name: 'request-validation',
  priority: 2800,
  category: 'traffic',
  description:
    'Refuses a request whose headers or body do not fit a JSON Schema, and says why in plain text. A header or a ' +
    'form field is a string, or a list of strings when it is repeated. [Validating requests](../validation.md) has ' +
    'the keywords, the limits, and what the upstream gets.',
  example: {
    body_schema: {
      type: 'object',
      required: ['item'],
      properties: { item: { type: 'string', maxLength: 64 }, count: { type: 'integer', minimum: 1 } },
    },
    max_req_body_size: 65536,
  },
  forecast: 'run',
  schema: {
    type: 'object',
    properties: {
      header_schema: {
        type: 'object',
        description: 'A schema for the headers, as an object. Names match in any case.',
      },
      body_schema: {
        type: 'object',
        description:
          'A schema for the body, which is read as a form if its type says so, and otherwise as JSON. A request without a body is refused.',
      },
      max_req_body_size: maxBodySize,
      rejected_code: { ...replyStatus, default: 400, description: 'The status of a refusal.' },
      rejected_msg: { type: 'string', minLength: 1, maxLength: 256, description: 'Its body, in place of the reason.' },
    },
    anyOf: [{ required: ['header_schema'] }, { required: ['body_schema'] }],
  },

  compile(conf) {
    const [forHeaders, forBody] = (['header_schema', 'body_schema'] as const).map(
      (field) => conf[field] && inField([field], () => new SchemaSet(conf[field], 'json-schema').add(conf[field], [])),
    );
    const refuse = (error: unknown, place = ''): Outcome => {
      if (!(error instanceof Misfit)) throw error;
      return { status: conf.rejected_code, body: conf.rejected_msg ?? place + error.reason };
    };

    return {
      rewrite(context) {
        const headers = new ForwardedHeaders(context.headers);
        try {
          forHeaders?.check(headerObject(headers, forHeaders.shape));
        } catch (error) {
          return refuse(error);
        }
        if (forHeaders) context.dropTrailers();
        if (!forBody) return undefined;
        return readBody(context, headers, forBody, conf.max_req_body_size)
          .then(
            ({ body, value }) => {
              forBody.check(value, body.bytes.length);
              body.forward();
            },
            (error) => refuse(error, 'the body is refused: '),
          )
          .catch(refuse);
      },
    };
  },
});

function headerObject(headers: ForwardedHeaders, shape: Shape): unknown {
  const named = [...shape.names].map((name) => [name, headers.keyFor(name)] as const);
  const others = [...headers.keys].filter((key) => !named.some(([, taken]) => taken === key));
  const present = [...named, ...others.map((key) => [key, key] as const)].flatMap(([name, key]) =>
    key === undefined ? [] : [[name, headers.values(key)] as const],
  );
  return objectOf(new Map(present), shape);
}

async function readBody(context: RequestContext, headers: ForwardedHeaders, { shape }: Validator, limit: number) {
  const type = contentTypeOf(headers);
  // Any other type is read as JSON, since tools send that as text or unlabelled. These the upstream would not.
  if (type && !isJsonType(type.name) && /^multipart\/|[/+](xml|yaml)$/.test(type.name))
    throw new Misfit(`${type.name} cannot be validated; send JSON or a URL-encoded form`);
  const body = await Body.read(context, limit);
  if (body.bytes.length === 0) throw new Misfit('there is none');
  await body.decompress(limit);
  if (type?.name !== FORM) return { body, value: body.json(type) };
  const fields = body.form(type);
  refuseLookalikes(fields, (name) => shape.names.has(name));
  return { body, value: objectOf(fields, shape) };
}

function objectOf(fields: Fields, shape: Shape): unknown {
  return Object.fromEntries(
    [...fields].map(([name, values]) => {
      if (values.length === 1) return [name, values[0]];
      // A `pattern` or a `maxLength` would pass a list without a look at it.
      const property = shape.property(name);
      if (shape.names.has(name) && property.isDescribed && !property.mayBeList)
        throw new Misfit(`${quoted(name)} is given more than once`);
      return [name, values];
    }),
  );
}
