const labelName = '^[a-zA-Z_][a-zA-Z0-9_]*$';

export const FAMILY_NAMES = ['http_status', 'http_latency', 'bandwidth'] as const;
export type FamilyName = (typeof FAMILY_NAMES)[number];

const familyAttributes = {
  type: 'object',
  properties: {
    extra_labels: {
      type: 'array',
      items: {
        type: 'object',
        propertyNames: { pattern: labelName, expected: 'a label name such as upstream_addr' },
        additionalProperties: { type: 'string' },
      },
    },
    expire: { type: 'integer', minimum: 0 },
  },
} as const;

/** `plugin_attr.prometheus` in config.yaml. */
export const prometheusAttributes = {
  type: 'object',
  properties: {
    export_uri: { type: 'string', pattern: '^/', expected: 'a path such as /metrics' },
    metric_prefix: { type: 'string', pattern: `^$|${labelName}`, expected: 'letters, digits and _' },
    enable_export_server: { type: 'boolean' },
    export_addr: {
      type: 'object',
      properties: { ip: { type: 'string' }, port: { type: 'integer', minimum: 0, maximum: 65535 } },
    },
    default_buckets: { type: 'array', items: { type: 'number' }, minItems: 1 },
    max_series: { type: 'integer', minimum: 1 },
    metrics: {
      type: 'object',
      properties: { http_status: familyAttributes, http_latency: familyAttributes, bandwidth: familyAttributes },
    },
  },
} as const;

const AI_LABELS = ['request_type', 'request_llm_model', 'llm_model'] as const;
const SHARED_LABELS = ['route', 'service', 'consumer', 'node', ...AI_LABELS] as const;

/** Each family's labels, in APISIX's order. The first says what a series is, and cannot be disabled. */
export const LABELS = {
  http_status: ['code', 'route', 'matched_uri', 'matched_host', ...SHARED_LABELS.slice(1), 'response_source'],
  http_latency: ['type', ...SHARED_LABELS],
  bandwidth: ['type', ...SHARED_LABELS],
} as const;

const disabling = (labels: readonly string[]) =>
  ({ type: 'array', items: { type: 'string', enum: labels.slice(1) }, description: 'Labels to leave empty.' }) as const;

export const metadataSchema = {
  type: 'object',
  properties: {
    disabled_labels: {
      type: 'object',
      description:
        "Labels to leave empty, for each metric, so that there are fewer series. APISIX's `llm_…` and `ai_cache_…` " +
        'metrics may be named too, to no effect.',
      properties: {
        http_status: disabling(LABELS.http_status),
        http_latency: disabling(LABELS.http_latency),
        bandwidth: disabling(LABELS.bandwidth),
      },
      patternProperties: {
        '^(llm|ai_cache)_': {
          type: 'array',
          items: { type: 'string', pattern: '^(?!(type|layer)$)', expected: 'a label other than type or layer' },
        },
      },
      additionalProperties: false,
    },
  },
} as const;
