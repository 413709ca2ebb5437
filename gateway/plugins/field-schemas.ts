// Kinds of field that several plugins have.
import { HEADER_NAME } from './api.ts';

export const headerName = { type: 'string', pattern: HEADER_NAME.source, expected: 'a valid header name' } as const;

/** A status that a plugin may answer with. */
export const replyStatus = { type: 'integer', minimum: 200, maximum: 599 } as const;

export const text = (description: string) => ({ type: 'string', description }) as const;

export const nonEmptyText = (description: string) => ({ type: 'string', minLength: 1, description }) as const;

export const nonEmptyTexts = (description: string) =>
  ({ type: 'array', items: { type: 'string', minLength: 1 }, minItems: 1, description }) as const;

export const flag = (fallback: boolean, description: string) =>
  ({ type: 'boolean', default: fallback, description }) as const;

export const integer = (minimum: number, description: string) => ({ type: 'integer', minimum, description }) as const;

export const integerOr = (fallback: number, minimum: number, description: string) =>
  ({ type: 'integer', minimum, default: fallback, description }) as const;

/** Headers by name, with one value each. */
export const headerValues = (description: string) =>
  ({
    type: 'object',
    propertyNames: headerName,
    additionalProperties: { type: ['string', 'number'] },
    description,
  }) as const;

/** For a body that is held whole. */
export const MAX_BODY_BYTES = 64 * 1024 * 1024;

export const bodyLimit = (description: string) => integerOr(MAX_BODY_BYTES, 1, description);
