import { hostname } from 'node:os';
import type { JsonObject } from '../../../src/json.ts';
import type { EntryOrigin } from '../../sdk/batcher.ts';
import { definePlugin, invalid, MAX_DATAGRAM_BYTES, type WithDefaults } from '../api.ts';
import { onlyWhile } from '../field-conditions.ts';
import { type BatchConf, type BatchingSetup, batchFields, createBatcher } from './batching.ts';
import { entryConditions, entryFields, LOGGER_VARIABLES, loggerMetadata } from './log-entry/fields.ts';
import { compileLogger } from './log-entry/index.ts';
import { compileServer, serverFields, tlsFields } from './log-server.ts';
import { MessageSize, messageSizeAttributes } from './message-size.ts';

/** The facility `syslog` (5), at the severity `info` (6). */
const PRIORITY = 5 * 8 + 6;
/** rsyslog's `maxMessageSize`, without the line break. It makes a second message of the rest, or drops it. */
const MESSAGE_BYTES = 8096;

export const syslogFields = {
  ...serverFields,
  sock_type: { type: 'string', enum: ['tcp', 'udp'], default: 'tcp', description: 'The transport.' },
  timeout: { type: 'integer', minimum: 1, default: 3000, description: 'Milliseconds for sending one batch.' },
  ...tlsFields,
  flush_limit: {
    type: 'integer',
    minimum: 1,
    default: 4096,
    description: 'A batch goes as soon as it has this many bytes.',
  },
  drop_limit: {
    type: 'integer',
    minimum: 1,
    default: 1_048_576,
    description:
      'How many bytes may wait to be sent, for each rule in each process. Further messages are dropped, and ' +
      'counted.',
  },
  pool_size: { type: 'integer', minimum: 5, default: 5, description: 'Unused connections that are kept.' },
} as const;

type SyslogConf = BatchConf &
  WithDefaults<{ type: 'object'; required: ['host', 'port']; properties: typeof syslogFields }>;

export const syslog = definePlugin({
  name: 'syslog',
  priority: 401,
  category: 'observability',
  description:
    'Sends an entry for each request to a syslog server, in [batches](../observability.md#loggers). A message is ' +
    "RFC 5424's, `<46>1 TIME HOSTNAME apisix PID - - JSON`, with the facility `syslog`, the severity `info` and the " +
    "name of the gateway's machine. It ends in a line break, and over UDP has a datagram of its own. " +
    'An entry that would make it longer than 8,096 bytes is [shortened](../observability.md#long-entries).',
  example: { host: '127.0.0.1', port: 514, flush_limit: 1 },
  dryRun: 'passes',
  schema: {
    type: 'object',
    required: ['host', 'port'],
    properties: {
      ...syslogFields,
      ...entryFields,
      ...batchFields('sys logger'),
    },
    allOf: [onlyWhile('sock_type', ['tcp'], ['tls']), onlyWhile('tls', [true], ['ssl_verify']), ...entryConditions],
  },
  metadataSchema: loggerMetadata,
  declares: { attributeSchema: messageSizeAttributes, variables: LOGGER_VARIABLES },

  compile: (conf, setup) => compileLogger(conf, setup, compileSyslogSink(conf, setup)),
});

export function compileSyslogSink(conf: SyslogConf, setup: BatchingSetup) {
  const isUdp = conf.sock_type === 'udp';
  if (isUdp && conf.tls) throw invalid(['tls'], 'needs `sock_type: tcp`');
  const tls = conf.tls ? { verify: conf.ssl_verify } : undefined;
  const server = { ...compileServer(conf, conf.timeout), tls, poolSize: conf.pool_size };
  const overTcp = isUdp ? undefined : setup.tcp.to(server);
  const machine = hostname().replace(/[^!-~]/g, '_') || '-';
  const size = new MessageSize('syslog', conf, setup, MESSAGE_BYTES, isUdp ? MAX_DATAGRAM_BYTES - 1 : Infinity);
  const batcher = createBatcher<string>(
    conf,
    setup,
    (messages) => (overTcp ? overTcp(messages.join('')) : setup.udp.send(server, messages)),
    { maxBytes: conf.flush_limit, maxPendingBytes: conf.drop_limit, inOrder: true },
  );
  return {
    admits: () => batcher.admits(),
    take(entry: JsonObject, origin: EntryOrigin): void {
      const header = `<${PRIORITY}>1 ${new Date().toISOString()} ${machine} apisix ${process.pid} - - `;
      const message = `${header}${size.fit(entry, header.length, asAscii)}\n`;
      if (batcher.admits(message.length)) batcher.add(message, message.length, origin);
    },
  };
}

/** RFC 5424 wants a byte order mark before UTF-8, and JSON parsers refuse one. */
function asAscii(json: string): string {
  return json.replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
