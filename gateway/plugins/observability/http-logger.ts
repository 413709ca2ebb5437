import { definePlugin } from '../api.ts';
import { callFields, compileCall, configuredHeaders } from '../http-call.ts';
import { batchFields } from './batching.ts';
import { entryConditions, entryFields, LOGGER_VARIABLES, loggerMetadata } from './log-entry/fields.ts';
import { NO_MATCH } from './log-entry/index.ts';
import { asJson, compileJsonLogger } from './log-entry/json-batches.ts';
import { postBatch } from './post-batch.ts';

export const httpLogger = definePlugin({
  name: 'http-logger',
  priority: 410,
  category: 'observability',
  description: 'Posts an entry for each request to an HTTP server, in [batches](../observability.md#loggers).',
  example: { uri: 'http://127.0.0.1:8088/logs', batch_max_size: 1 },
  dryRun: 'passes',
  schema: {
    type: 'object',
    required: ['uri'],
    properties: {
      uri: { type: 'string', description: 'The URL to post to.' },
      auth_header: { type: 'string', description: 'Sent as `Authorization`.' },
      timeout: { type: 'integer', minimum: 1, default: 3, description: 'Seconds for one post.' },
      concat_method: {
        type: 'string',
        enum: ['json', 'new_line'],
        default: 'json',
        description:
          '`json` posts a list of entries, or a single entry if `batch_max_size` is 1. `new_line` posts one entry on ' +
          'each line, as `text/plain`.',
      },
      ssl_verify: { ...callFields.ssl_verify, default: false },
      ...entryFields,
      ...batchFields('http logger'),
    },
    allOf: entryConditions,
    encrypt_fields: ['auth_header'],
  },
  metadataSchema: loggerMetadata,
  declares: { variables: LOGGER_VARIABLES },

  compile(conf, setup) {
    const call = compileCall('uri', conf.uri, {
      timeout: Math.min(conf.timeout * 1000, callFields.timeout.maximum),
      ssl_verify: conf.ssl_verify,
    });
    const isJson = conf.concat_method === 'json';
    const headers = configuredHeaders({
      'Content-Type': isJson ? 'application/json' : 'text/plain',
      ...(conf.auth_header ? { Authorization: conf.auth_header } : {}),
    });
    return compileJsonLogger(
      conf,
      setup,
      (entries) =>
        postBatch(setup, { ...call, headers, body: Buffer.from(isJson ? asJson(entries, conf) : entries.join('\n')) }),
      NO_MATCH,
    );
  },
});
