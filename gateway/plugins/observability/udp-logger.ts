import { definePlugin, MAX_DATAGRAM_BYTES } from '../api.ts';
import { batchFields, createBatcher, inGroups } from './batching.ts';
import { entryConditions, entryFields, LOGGER_VARIABLES, loggerMetadata } from './log-entry/fields.ts';
import { asJson } from './log-entry/json-batches.ts';
import { compileServer, serverFields } from './log-server.ts';
import { compileSizedLogger, MessageSize, messageSizeAttributes } from './message-size.ts';

/** What every system sends without tuning. */
const PACKED_BYTES = 8000;

export const udpLogger = definePlugin({
  name: 'udp-logger',
  priority: 400,
  category: 'observability',
  description:
    'Sends an entry for each request to a UDP server, in [batches](../observability.md#loggers). Each datagram ' +
    'holds a JSON list of as many entries as fit in 8 kB, or a single entry if `batch_max_size` is 1. An entry ' +
    "that is over UDP's 65 kB is [shortened](../observability.md#long-entries).",
  example: { host: '127.0.0.1', port: 3000, batch_max_size: 1 },
  dryRun: 'passes',
  schema: {
    type: 'object',
    required: ['host', 'port'],
    properties: {
      ...serverFields,
      timeout: { type: 'integer', minimum: 1, default: 3, description: 'Seconds for sending one batch.' },
      ...entryFields,
      ...batchFields('udp logger'),
    },
    allOf: entryConditions,
  },
  metadataSchema: loggerMetadata,
  declares: { attributeSchema: messageSizeAttributes, variables: LOGGER_VARIABLES },

  compile(conf, setup) {
    const server = compileServer(conf, conf.timeout * 1000);
    const size = new MessageSize('udp-logger', conf, setup, MAX_DATAGRAM_BYTES, MAX_DATAGRAM_BYTES);
    const batcher = createBatcher<string>(conf, setup, (entries) =>
      setup.udp.send(
        server,
        // A group counts one byte after each entry, which leaves the opening bracket.
        inGroups(entries, Math.min(PACKED_BYTES, size.bytes) - 1).map((group) => asJson(group, conf)),
      ),
    );
    return compileSizedLogger(conf, setup, batcher, size);
  },
});
