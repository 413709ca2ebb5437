import { definePlugin, inField } from '../api.ts';
import { entryConditions, entryFields, LOGGER_VARIABLES, loggerMetadata } from './log-entry/fields.ts';
import { compileLogger } from './log-entry/index.ts';

const WRITE_WITHIN_MS = 50;

export const fileLogger = definePlugin({
  name: 'file-logger',
  priority: 399,
  category: 'observability',
  description:
    'Adds a line of JSON to a file for each request. Several workers can share the file. You can rotate it ' +
    'without sending the gateway a signal. [Observability](../observability.md#log-files) says where the file ' +
    'may be.',
  example: { path: 'logs/file.log' },
  dryRun: 'passes',
  schema: {
    type: 'object',
    properties: {
      path: {
        type: 'string',
        minLength: 1,
        description: 'The file, or `/dev/stdout` or `/dev/stderr`. It is required, unless the metadata has one.',
      },
      match: {
        type: 'array',
        items: { type: 'array' },
        description: 'A list of `vars` expressions. With it, only a request that meets one of them is logged.',
      },
      ...entryFields,
    },
    allOf: entryConditions,
  },
  metadataSchema: {
    ...loggerMetadata,
    properties: {
      path: {
        type: 'string',
        minLength: 1,
        description: "The file to use where the plugin's settings have no `path`.",
      },
      ...loggerMetadata.properties,
    },
  },
  requiredUnlessInMetadata: ['path'],
  prepareMetadata(metadata, { files }) {
    inField(['path'], () => metadata.path && files.check(metadata.path));
    return metadata;
  },
  declares: { variables: LOGGER_VARIABLES },

  compile(conf, setup) {
    inField(['path'], () => conf.path && setup.files.check(conf.path));
    const conditions = (conf.match ?? []).map((each, index) => inField(['match', index], () => setup.condition(each)));
    const batcher = setup.batcher<string>({
      name: 'file logger',
      maxEntries: 1000,
      idleMs: WRITE_WITHIN_MS,
      maxAgeMs: WRITE_WITHIN_MS,
      retries: 0,
      retryDelayMs: 0,
      maxPending: () => setup.metadata()?.max_pending_entries,
      async send(lines) {
        const path = conf.path ?? setup.metadata()?.path;
        if (path === undefined) throw new Error(`neither ${setup.owner} nor the plugin's metadata has a \`path\``);
        await setup.files.append(path, lines);
      },
    });
    return compileLogger(conf, setup, {
      admits: (context) => (conditions.length === 0 || conditions.some((holds) => holds(context))) && batcher.admits(),
      take(entry, context) {
        const line = `${JSON.stringify(entry)}\n`;
        batcher.add(line, Buffer.byteLength(line), context);
      },
    });
  },
});
