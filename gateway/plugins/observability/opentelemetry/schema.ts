import { headerName } from '../../field-schemas.ts';

const scalar = { type: ['string', 'number', 'boolean'] } as const;
const seconds = { type: 'number', exclusiveMinimum: 0 } as const;
const fraction = {
  type: 'number',
  minimum: 0,
  maximum: 1,
  default: 0,
  description: 'For `trace_id_ratio`: the share of traces to record.',
} as const;
const ROOT_SAMPLERS = ['always_on', 'always_off', 'trace_id_ratio'] as const;

export const schema = {
  type: 'object',
  properties: {
    sampler: {
      type: 'object',
      default: {},
      description: 'Which traces are recorded. The upstream gets `traceparent` either way.',
      properties: {
        name: {
          type: 'string',
          enum: [...ROOT_SAMPLERS, 'parent_base'],
          default: 'always_off',
          description:
            "`parent_base` follows the decision in the caller's `traceparent`. For a request without one, it uses the " +
            'sampler in `options.root`.',
        },
        options: {
          type: 'object',
          default: {},
          properties: {
            fraction,
            root: {
              type: 'object',
              default: {},
              properties: {
                name: {
                  type: 'string',
                  enum: ROOT_SAMPLERS,
                  default: 'always_off',
                  description: 'For `parent_base`: the sampler of a request without `traceparent`.',
                },
                options: { type: 'object', default: {}, properties: { fraction } },
              },
            },
          },
        },
      },
    },
    additional_attributes: {
      type: 'array',
      items: { type: 'string', minLength: 1 },
      description: 'Variables to add to the span, by name, as they are when the request ends.',
    },
    additional_header_prefix_attributes: {
      type: 'array',
      items: { type: 'string', minLength: 1 },
      description:
        'Request headers to add. A name may end in `*`. A header with credentials is masked unless you list its ' +
        'exact name.',
    },
  },
} as const;

/** The plugin's metadata, and `plugin_attr.opentelemetry` in config.yaml. */
export const tracingSettings = {
  type: 'object',
  properties: {
    trace_id_source: {
      type: 'string',
      enum: ['random', 'x-request-id'],
      description: "With `x-request-id`, a new trace takes that header's value as its id, if it has 32 hex digits.",
    },
    resource: {
      type: 'object',
      additionalProperties: scalar,
      description: "The resource's attributes. `service.name` is `APISIX` unless set.",
    },
    collector: {
      type: 'object',
      properties: {
        address: {
          type: 'string',
          pattern: '^(https?://)?[^/\\s@?#]+(/[^\\s?#]*)?$',
          expected: 'HOST:PORT or a URL, such as 127.0.0.1:4318',
          description: '`HOST:PORT` or a URL; `127.0.0.1:4318` unless set. Spans go to `/v1/traces` under it.',
        },
        request_timeout: { ...seconds, maximum: 3600, description: 'Seconds; 3 unless set.' },
        request_headers: {
          type: 'object',
          propertyNames: headerName,
          additionalProperties: scalar,
          description: 'Headers for the collector.',
        },
      },
    },
    batch_span_processor: {
      type: 'object',
      properties: {
        max_export_batch_size: { type: 'integer', minimum: 1, description: 'Spans in one batch; 256 unless set.' },
        max_queue_size: { type: 'integer', minimum: 1, description: 'Spans that may wait; 8192 unless set.' },
        inactive_timeout: {
          ...seconds,
          description: 'Seconds without a span, after which a batch goes; 1 unless set.',
        },
        batch_timeout: { ...seconds, description: 'Seconds that a span waits at most; 2 unless set.' },
        drop_on_queue_full: {
          type: 'boolean',
          description: 'Has no effect: a full queue always drops, and no request waits.',
        },
      },
    },
    set_ngx_var: {
      type: 'boolean',
      description: 'Set `$opentelemetry_trace_id`, `$opentelemetry_span_id` and `$opentelemetry_context_traceparent`.',
    },
  },
  encrypt_fields: ['collector.request_headers'],
} as const;
