/** The `message` field of the restriction plugins. */
export const refusalMessage = (byDefault: string) =>
  ({
    type: 'string',
    minLength: 1,
    maxLength: 1024,
    default: byDefault,
    description: 'The `message` of a refusal.',
  }) as const;
