// What every logger of requests can be told about its entries.
import { onlyWhile } from '../../field-conditions.ts';
import { backlogField } from '../batching.ts';

const formatFields = {
  log_format: {
    type: 'object',
    description: 'Replaces the [default entry](../observability.md#loggers). Its strings may have variables.',
  },
  log_format_extra: { type: 'object', description: 'Adds to the default entry, in the same way.' },
} as const;

const bodyLimit = { type: 'integer', minimum: 1, default: 524_288, description: 'A longer body is cut here.' } as const;
const bodyCondition = {
  type: 'array',
  minItems: 1,
  description: 'A `vars` expression. Without it, every body is logged.',
} as const;

export const entryFields = {
  ...formatFields,
  include_req_body: { type: 'boolean', default: false, description: "Log the request's body, as far as it was read." },
  include_req_body_expr: bodyCondition,
  max_req_body_bytes: bodyLimit,
  include_resp_body: { type: 'boolean', default: false, description: "Log the response's body, also as `$resp_body`." },
  include_resp_body_expr: bodyCondition,
  max_resp_body_bytes: bodyLimit,
} as const;

export const entryConditions = [
  onlyWhile('include_req_body', [true], ['include_req_body_expr']),
  onlyWhile('include_resp_body', [true], ['include_resp_body_expr', 'max_resp_body_bytes']),
];

/** A rule's own format wins over the metadata's. */
export const loggerMetadata = { type: 'object', properties: { ...formatFields, ...backlogField } } as const;

export const LOGGER_VARIABLES = ['resp_body'];
