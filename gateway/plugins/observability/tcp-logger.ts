import { parseAddress } from '../../../src/address.ts';
import { definePlugin } from '../api.ts';
import { onlyWhile } from '../field-conditions.ts';
import { batchFields, createBatcher, inGroups } from './batching.ts';
import { entryConditions, entryFields, LOGGER_VARIABLES, loggerMetadata } from './log-entry/fields.ts';
import { asJson } from './log-entry/json-batches.ts';
import { compileServer, serverFields, tlsFields } from './log-server.ts';
import { compileSizedLogger, MessageSize, messageSizeAttributes } from './message-size.ts';

export const tcpLogger = definePlugin({
  name: 'tcp-logger',
  priority: 405,
  category: 'observability',
  description:
    'Sends an entry for each request to a TCP server, in [batches](../observability.md#loggers). Each batch is ' +
    'sent on a new connection, as one line of JSON. That is a list of entries, or a single entry if ' +
    '`batch_max_size` is 1. For a server that takes only short lines, see [long ' +
    'entries](../observability.md#long-entries).',
  example: { host: '127.0.0.1', port: 5044, batch_max_size: 1 },
  dryRun: 'passes',
  schema: {
    type: 'object',
    required: ['host', 'port'],
    properties: {
      ...serverFields,
      timeout: { type: 'integer', minimum: 1, default: 1000, description: 'Milliseconds for sending one batch.' },
      ...tlsFields,
      tls_options: { type: 'string', description: "The server's name for TLS, if it is not `host`." },
      ...entryFields,
      ...batchFields('tcp logger'),
    },
    allOf: [onlyWhile('tls', [true], ['ssl_verify', 'tls_options']), ...entryConditions],
  },
  metadataSchema: loggerMetadata,
  declares: { attributeSchema: messageSizeAttributes, variables: LOGGER_VARIABLES },

  compile(conf, setup) {
    const serverName = parseAddress(conf.tls_options ?? '')?.host;
    if (conf.tls_options && !(conf.tls && serverName))
      setup.warn(['tls_options'], conf.tls ? 'is not a server name, and is ignored' : 'has no effect without `tls`');
    const tls = conf.tls ? { verify: conf.ssl_verify, serverName } : undefined;
    const send = setup.tcp.to({ ...compileServer(conf, conf.timeout), tls });
    const size = new MessageSize('tcp-logger', conf, setup, Number.MAX_SAFE_INTEGER);
    // A group counts one byte after each entry, which leaves the opening bracket.
    const linesOf = (entries: readonly string[]): string[] =>
      inGroups(entries, size.bytes - 1).map((group) => `${asJson(group, conf)}\n`);
    const batcher = createBatcher<string>(conf, setup, (entries) => send(linesOf(entries).join('')));
    return compileSizedLogger(conf, setup, batcher, size);
  },
});
