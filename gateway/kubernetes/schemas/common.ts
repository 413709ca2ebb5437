export const text = { type: 'string' } as const;
export const name = { type: 'string', minLength: 1 } as const;
export const flag = { type: 'boolean' } as const;
export const count = { type: 'integer', minimum: 0 } as const;
export const textMap = { type: 'object', additionalProperties: text } as const;

/** A misspelt field may be a protection, so none is let through. */
export const closed = <const P, const R extends readonly (keyof P)[] = []>(properties: P, ...required: R) =>
  ({ type: 'object', properties, required, additionalProperties: false }) as const;

/** For Kubernetes' own kinds, of which gw reads a part. */
export const partial = <const P, const R extends readonly (keyof P)[] = []>(properties: P, ...required: R) =>
  ({ type: 'object', properties, required }) as const;

export const listOf = <const I>(items: I) => ({ type: 'array', items }) as const;
export const oneOf = <const V extends readonly string[]>(...values: V) => ({ type: 'string', enum: values }) as const;

export const portOrName = { type: ['integer', 'string'], minimum: 1, maximum: 65535, minLength: 1 } as const;

export const duration = {
  type: ['integer', 'string'],
  minimum: 1,
  pattern: '^(([0-9]+(\\.[0-9]*)?|\\.[0-9]+)(ns|us|µs|ms|s|m|h))+$|^[0-9]+$',
  expected: 'a time such as 500ms, 5s or 1m30s',
} as const;

export const timeouts = closed({ connect: duration, send: duration, read: duration });
export const secretReference = closed({ name, namespace: name }, 'name');
export const plugins = listOf(closed({ name, enable: flag, config: { type: 'object' }, secretRef: text }, 'name'));
export const classed = { ingressClassName: text } as const;
