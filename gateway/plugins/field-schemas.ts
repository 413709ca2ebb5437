// Kinds of field that several plugins have.
import { HEADER_NAME } from './api.ts';

export const headerName = { type: 'string', pattern: HEADER_NAME.source, expected: 'a valid header name' } as const;

/** A status that a plugin may answer with. */
export const replyStatus = { type: 'integer', minimum: 200, maximum: 599 } as const;

export const texts = (description: string) =>
  ({ type: 'array', items: { type: 'string', minLength: 1 }, minItems: 1, description }) as const;
