/** A time as config.yaml writes it. `milliseconds` reads it. */
export const duration = {
  type: ['number', 'string'],
  minimum: 0,
  pattern: '^\\d+(ms|s|m|h|d)?$',
  expected: 'a time such as 60s, 500ms or 2m',
} as const;
