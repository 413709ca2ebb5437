import { isObject, type JsonObject, type Path } from '../../../src/json.ts';
import type { Shared } from '../../base/threads/task.ts';
import { isJsonType } from '../../bodies/media-type.ts';
import { ValidationFailure } from '../../bodies/validation-failure.ts';
import { definePlugin, inField, type Outcome, type PluginSetup, type RequestContext } from '../api.ts';
import { onlyWhile } from '../field-conditions.ts';
import { replyStatus } from '../field-schemas.ts';
import { Body, contentTypeOf, maxBodySize } from './validation/body.ts';
import { ForwardedHeaders } from './validation/headers.ts';
import { BODY_REFUSED, bodyTask, headersTask } from './validation/request-checks.ts';
import { SchemaSet, type Validator } from './validation/schema-set.ts';
import { type Verdict, validate } from './validation/verdict.ts';

type SharedSchema = Shared<JsonObject, Validator>;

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
  dryRun: 'run',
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
      rejected_msg: {
        type: 'string',
        minLength: 1,
        maxLength: 256,
        description: 'The body of a refusal, in place of the reason.',
      },
    },
    allOf: [onlyWhile('body_schema', 'set', ['max_req_body_size'])],
    anyOf: [{ required: ['header_schema'] }, { required: ['body_schema'] }],
  },

  compile(conf, setup) {
    const [forHeaders, forBody] = (['header_schema', 'body_schema'] as const).map(
      (field) => conf[field] && compileSchema(field, conf[field], setup),
    );
    const refuse = (reason: string): Outcome => ({ status: conf.rejected_code, body: conf.rejected_msg ?? reason });

    return {
      rewrite(context) {
        const headers = ForwardedHeaders.of(context.headers);
        const afterHeaders = ({ reason }: Verdict): Outcome | Promise<Outcome> => {
          if (reason !== undefined) return refuse(reason);
          if (forHeaders) context.dropTrailers();
          if (!forBody) return undefined;
          return checkBody(context, headers, forBody, conf.max_req_body_size).then((why) =>
            why === undefined ? undefined : refuse(why),
          );
        };
        if (!forHeaders) return afterHeaders({});
        const job = { input: headers.fields, shared: forHeaders };
        const verdict = validate(headersTask, job, forHeaders.compiled.hasPatterns, context);
        return verdict instanceof Promise ? verdict.then(afterHeaders) : afterHeaders(verdict);
      },
    };
  },
});

function compileSchema(field: string, source: JsonObject, setup: Pick<PluginSetup, 'warn'>): SharedSchema {
  const schemas = new SchemaSet(source, 'json-schema');
  const compiled = inField([field], () => schemas.add(source, []));
  schemas.warnOfIgnored((path, message) => setup.warn([field, ...path], message));
  const filled = field === 'body_schema' && firstDefault(source);
  if (filled)
    setup.warn([field, ...filled], 'is filled in by APISIX, but not by gw: the upstream gets the body as it came');
  return { source, sourceBytes: JSON.stringify(source).length, compiled };
}

function firstDefault(schema: unknown): Path | undefined {
  if (!isObject(schema)) return undefined;
  for (const [name, member] of Object.entries(isObject(schema.properties) ? schema.properties : {})) {
    const rest = isObject(member) && 'default' in member ? ['default'] : firstDefault(member);
    if (rest) return ['properties', name, ...rest];
  }
  const rest = firstDefault(schema.items);
  return rest && ['items', ...rest];
}

/** Gives why the body is refused, if it is. */
async function checkBody(context: RequestContext, headers: ForwardedHeaders, shared: SharedSchema, limit: number) {
  try {
    const type = contentTypeOf(headers);
    // Any other type is read as JSON, since tools send that as text or unlabelled. These the upstream would not.
    if (type && !isJsonType(type.name) && /^multipart\/|[/+](xml|yaml)$/.test(type.name))
      throw new ValidationFailure(`${type.name} cannot be validated; send JSON or a URL-encoded form`);
    const body = await Body.read(context, limit);
    if (body.bytes.length === 0) throw new ValidationFailure('there is none');
    await body.decompress(limit);
    const job = { input: type, bytes: body.bytes, shared };
    const { reason, bytes } = await validate(bodyTask, job, shared.compiled.hasPatterns, context);
    if (reason !== undefined) return reason;
    body.replace(bytes);
    body.forward();
    return undefined;
  } catch (error) {
    if (error instanceof ValidationFailure) return `${BODY_REFUSED}: ${error.reason}`;
    throw error;
  }
}
