import { grouped } from '../../../src/grouping.ts';
import { compileTemplate, definePlugin, fromBytes, type ResponseContext, toBytes } from '../api.ts';
import { headerName } from '../field-schemas.ts';
import { callConditions, callFields, compileCall, configuredHeaders } from '../http-call.ts';
import { batchFields, createBatcher } from './batching.ts';
import { entryConditions, entryFields, LOGGER_VARIABLES, loggerMetadata } from './log-entry/fields.ts';
import { compileLogger, NO_MATCH } from './log-entry/index.ts';
import { postBatch } from './post-batch.ts';

interface Line {
  /** As JSON. */
  readonly labels: string;
  readonly nanoseconds: string;
  readonly text: string;
}

const DEFAULT_LABELS = { job: 'apisix' };
/** Loki refuses a whole stream with a longer value. */
const MAX_LABEL_LENGTH = 500;
/** Loki's default for `max_label_names_per_series`. */
const USUAL_MAX_LABELS = 15;
let sequence = 0;

export const lokiLogger = definePlugin({
  name: 'loki-logger',
  priority: 414,
  category: 'observability',
  description:
    "Sends an entry for each request to Grafana Loki's push API, in [batches](../observability.md#loggers). " +
    "Set `max_retry_count` so that a batch is sent again when Loki's rate limit refuses it. By default Loki " +
    'refuses a line over 256 KB with 400, and gw then counts the whole batch as dropped, though Loki may have ' +
    'kept its other lines.',
  example: { endpoint_addrs: ['http://127.0.0.1:3100'], log_labels: { job: 'apisix', route: '$route_id' } },
  dryRun: 'passes',
  schema: {
    type: 'object',
    required: ['endpoint_addrs'],
    properties: {
      endpoint_addrs: {
        type: 'array',
        items: { type: 'string' },
        minItems: 1,
        description: "Loki's base URLs. Each try goes to the next one.",
      },
      endpoint_uri: { type: 'string', minLength: 1, default: '/loki/api/v1/push', description: 'The path to push to.' },
      tenant_id: { type: 'string', default: 'fake', description: 'Sent as `X-Scope-OrgID`.' },
      headers: {
        type: 'object',
        propertyNames: headerName,
        additionalProperties: { type: 'string' },
        description: 'More headers, such as `Authorization`.',
      },
      log_labels: {
        type: 'object',
        additionalProperties: { type: 'string' },
        default: DEFAULT_LABELS,
        description: "The stream's labels. Values may have variables; a label that comes out empty is left out.",
      },
      ...callFields,
      timeout: { ...callFields.timeout, maximum: 60_000 },
      ssl_verify: { ...callFields.ssl_verify, default: false },
      ...entryFields,
      ...batchFields('loki-logger'),
    },
    allOf: [...entryConditions, ...callConditions],
    encrypt_fields: ['headers'],
  },
  metadataSchema: loggerMetadata,
  declares: { variables: LOGGER_VARIABLES },

  compile(conf, setup) {
    const path = conf.endpoint_uri.replace(/^\/?/, '/');
    const calls = conf.endpoint_addrs.map((base) =>
      compileCall('endpoint_addrs', base.replace(/\/+$/, '') + path, conf),
    );
    const headers = configuredHeaders(conf.headers ?? {});
    headers.set('X-Scope-OrgID', toBytes(conf.tenant_id));
    headers.set('Content-Type', 'application/json');
    const variable = setup.redactor.variables(setup.variable);
    const templates = Object.entries(conf.log_labels).map(([name, text]) => {
      if (!/^[a-zA-Z_]\w*$/.test(name))
        setup.warn(['log_labels', name], 'is a name that Loki refuses; use letters, digits and _');
      return [name, compileTemplate(text, variable)] as const;
    });
    if (templates.length > USUAL_MAX_LABELS)
      setup.warn(
        ['log_labels'],
        `has over ${USUAL_MAX_LABELS} labels, which Loki refuses unless its max_label_names_per_series is raised`,
      );

    let turn = Math.floor(Math.random() * calls.length);
    const batcher = createBatcher<Line>(conf, setup, (lines) => {
      const call = calls[turn++ % calls.length] as (typeof calls)[number];
      return postBatch(setup, { ...call, headers, body: Buffer.from(pushBody(lines)) });
    });

    function labelsOf(context: ResponseContext): string {
      const labels = templates
        .map(([name, template]) => [name, fromBytes(template.render(context).slice(0, MAX_LABEL_LENGTH))])
        .filter(([, value]) => value !== '');
      return JSON.stringify(labels.length > 0 ? Object.fromEntries(labels) : DEFAULT_LABELS);
    }

    return compileLogger(conf, setup, {
      unmatchedId: NO_MATCH,
      admits: () => batcher.admits(),
      take(entry, context) {
        // Loki keeps only one of two equal lines with the same time.
        const nanoseconds = `${Date.now()}${String(sequence++ % 1e6).padStart(6, '0')}`;
        const line = { labels: labelsOf(context), nanoseconds, text: JSON.stringify(entry) };
        batcher.add(line, Buffer.byteLength(line.text) + line.labels.length, context);
      },
    });
  },
});

function pushBody(lines: readonly Line[]): string {
  const streams = grouped(lines.map(({ labels, nanoseconds, text }) => [labels, [nanoseconds, text]]));
  return JSON.stringify({ streams: [...streams].map(([labels, values]) => ({ stream: JSON.parse(labels), values })) });
}
