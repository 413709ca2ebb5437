import { HEADER_NAME, type WithDefaults } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { keyFields, limiterFields, redisSecrets } from '../limiter.ts';
import { REDIS_POLICIES, redisRequirements } from '../redis-fields.ts';

const amount = (description: string) => ({ type: ['integer', 'string'], exclusiveMinimum: 0, description }) as const;
const headerText = { type: 'string', pattern: HEADER_NAME.source, expected: 'usable in a header name' } as const;

export const schema = {
  type: 'object',
  properties: {
    count: amount('How many requests a window admits. A string may use variables: `${http_quota ?? 10}`.'),
    time_window: amount('The length of a window in seconds. A string may use variables.'),
    window_type: {
      type: 'string',
      enum: ['fixed', 'sliding'],
      default: 'fixed',
      description: '`sliding` also counts the previous window, for the share of it that is still in reach.',
    },
    key_type: {
      type: 'string',
      enum: ['var', 'var_combination', 'constant'],
      default: 'var',
      description: 'Whether `key` is one variable, text with `$variables` in it, or plain text.',
    },
    key: keyFields.key,
    rules: {
      type: 'array',
      minItems: 1,
      description:
        'Several quotas, instead of `count` and `time_window`. A request must pass each whose key has a value, ' +
        'and gets 500 if none has.',
      items: {
        type: 'object',
        properties: {
          count: amount('As above.'),
          time_window: amount('As above.'),
          key: { type: 'string', description: 'Text with `$variables` in it.' },
          header_prefix: {
            ...headerText,
            description:
              "Its headers are `X-PREFIX-RateLimit-…`. The default is the rule's number, from 1. A name from the metadata that lacks `RateLimit-` gets no prefix.",
          },
        },
        required: ['count', 'time_window', 'key'],
      },
    },
    group: { type: 'string', description: 'Instances with the same group and window share counters.' },
    show_limit_quota_header: { type: 'boolean', default: true, description: 'Send the `X-RateLimit-…` headers.' },
    sync_interval: {
      type: 'number',
      minimum: -1,
      default: -1,
      description:
        'Count in memory and update Redis every so many seconds, at the price of some overshoot. -1 asks Redis for each request.',
    },
    ...limiterFields,
  },
  oneOf: [{ required: ['count', 'time_window'] }, { required: ['rules'] }],
  allOf: [...redisRequirements, onlyWhile('policy', REDIS_POLICIES, ['sync_interval'])],
  encrypt_fields: redisSecrets,
} as const;

export const metadataSchema = {
  type: 'object',
  properties: {
    limit_header: { ...headerText, default: 'X-RateLimit-Limit', description: 'The header for the quota.' },
    remaining_header: { ...headerText, default: 'X-RateLimit-Remaining', description: 'The header for what is left.' },
    reset_header: {
      ...headerText,
      default: 'X-RateLimit-Reset',
      description: 'The header for the seconds until the window ends.',
    },
  },
} as const;

export type Conf = WithDefaults<typeof schema>;
export type Metadata = WithDefaults<typeof metadataSchema>;
