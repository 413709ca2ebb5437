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
      description:
        "With `sliding`, the previous window's requests count too, in proportion to how much of that window lies " +
        'within the last `time_window` seconds.',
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
        'Several quotas, instead of `count` and `time_window`. A quota applies if its key has a value. A request ' +
        'must pass every quota that applies, and gets 500 if none does.',
      items: {
        type: 'object',
        properties: {
          count: amount('The same as the top-level field of this name, for this rule.'),
          time_window: amount('The same as the top-level field of this name, for this rule.'),
          key: { type: 'string', description: 'Text with `$variables` in it.' },
          header_prefix: {
            ...headerText,
            description:
              "The rule's headers are named `X-PREFIX-RateLimit-…`. The default prefix is the rule's number, starting " +
              'from 1. A header that the metadata renames gets no prefix unless its name contains `RateLimit-`.',
          },
        },
        required: ['count', 'time_window', 'key'],
      },
    },
    group: {
      type: 'string',
      description: 'Objects whose `limit-count` has the same group and window share their counters.',
    },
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
