export const METHODS = [
  'GET',
  'POST',
  'PUT',
  'DELETE',
  'PATCH',
  'HEAD',
  'OPTIONS',
  'CONNECT',
  'TRACE',
  'PURGE',
] as const;

export const id = {
  type: ['string', 'integer'],
  minLength: 1,
  maxLength: 64,
  minimum: 1,
  maximum: Number.MAX_SAFE_INTEGER,
  // An id of dots alone could never be addressed in a URL.
  pattern: '^(?!\\.\\.?$)[a-zA-Z0-9_.-]+$',
  expected: 'made of letters, digits, "-", "_" and ".", and not just . or ..',
} as const;

export function isId(text: string): boolean {
  return new RegExp(id.pattern).test(text);
}

export const timestamps = { create_time: { type: 'integer' }, update_time: { type: 'integer' } } as const;

/** The fields that nearly every kind has. */
export const described = {
  id,
  name: { type: 'string', minLength: 1, maxLength: 256 },
  desc: { type: 'string', maxLength: 256 },
  labels: {
    type: 'object',
    additionalProperties: {
      type: 'string',
      minLength: 1,
      maxLength: 256,
      pattern: '^\\S+$',
      expected: 'text without spaces',
    },
  },
  ...timestamps,
} as const;

export const plugins = { type: 'object' } as const;

export const host = {
  type: 'string',
  pattern: '^(\\*|\\*?[0-9a-zA-Z._\\[\\]:-]+)$',
  expected: 'a host name such as example.com or *.example.com',
} as const;

export const hosts = { type: 'array', items: host, minItems: 1, uniqueItems: true } as const;

export const ipRange = {
  type: 'string',
  format: 'ip-range',
  expected: 'an IP address or a CIDR range such as 192.0.2.0/24',
} as const;

export const port = { type: 'integer', minimum: 1, maximum: 65535 } as const;

export const status = { type: 'integer', enum: [1, 0], default: 1 } as const;

const seconds = { type: 'number', exclusiveMinimum: 0 } as const;

export const timeout = {
  type: 'object',
  properties: { connect: seconds, send: seconds, read: seconds },
  additionalProperties: false,
} as const;

export const pem = {
  type: 'string',
  maxLength: 65536,
  pattern: '-----BEGIN |^\\$(secret|env|ENV)://',
  expected: 'PEM text, or a $env:// or $secret:// reference',
} as const;
