import { randomUUID } from 'node:crypto';
import { definePlugin, type Field, HeaderName, toBytes } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { headerName } from '../../field-schemas.ts';
import { ksuid, nanoid, randomText, uuidv7 } from './algorithms.ts';

// APISIX's default, with its second G in place of a J.
const RANGE = { char_set: 'abcdefghijklmnopqrstuvwxyzABCDEFGHIGKLMNOPQRSTUVWXYZ0123456789', length: 16 } as const;

export const requestId = definePlugin({
  name: 'request-id',
  priority: 12015,
  category: 'transform',
  description:
    'Gives each request an id, in a header to the upstream and back to the client. If the client sends an id, ' +
    "that one is used. Rules and log formats can read the id as `$apisix_request_id`. The gateway's log lines " +
    'about a failed request have it as `request_id`.',
  example: { algorithm: 'uuidv7' },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      header_name: { ...headerName, default: 'X-Request-Id', description: 'The header that carries the id.' },
      include_in_response: {
        type: 'boolean',
        default: true,
        description: 'Whether the response gets the header too, unless the upstream has set it.',
      },
      algorithm: {
        type: 'string',
        enum: ['uuid', 'uuidv7', 'nanoid', 'range_id', 'ksuid'],
        default: 'uuid',
        description:
          '`uuid` (version 4), `nanoid` and `range_id` are random. `ksuid` sorts by the second, and `uuidv7` by the millisecond, or strictly within one worker.',
      },
      range_id: {
        type: 'object',
        default: RANGE,
        description: 'The shape of a `range_id`.',
        properties: {
          char_set: {
            type: 'string',
            minLength: 6,
            pattern: '^[^\\x00-\\x20\\x7f]*$',
            expected: 'characters other than spaces and control characters',
            default: RANGE.char_set,
            description: 'The characters to draw from.',
          },
          length: { type: 'integer', minimum: 6, maximum: 1024, default: RANGE.length, description: 'How many.' },
        },
      },
    },
    allOf: [onlyWhile('algorithm', ['range_id'], ['range_id'])],
  },
  declares: { admitsAll: true },

  compile({ header_name, include_in_response, algorithm, range_id: range }) {
    const header = new HeaderName(header_name);
    const characters = [...range.char_set].map(toBytes);
    const rangeId = (): string => randomText(characters, range.length);
    const generate = { uuid: randomUUID, uuidv7, nanoid, ksuid, range_id: rangeId }[algorithm];
    const sent = Symbol('request-id');
    return {
      rewrite({ headers, variables, locals }) {
        const own = headers.get(header.key);
        const field = header.with(own || generate());
        // Set anew even then, unless repeated: `Connection` may have named it.
        if (!own?.includes(',')) headers.set(field);
        variables.set('apisix_request_id', field.value);
        if (include_in_response) locals.set(sent, field);
      },
      headerFilter({ response, locals, variables }) {
        const field = locals.get(sent) as Field | undefined;
        // The id in a kept response is an earlier request's.
        if (field && (!response.headers.get(header.key) || variables.get('upstream_cache_status') === 'HIT'))
          response.headers.set(field);
      },
    };
  },
});
