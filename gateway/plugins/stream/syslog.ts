import type { StreamContext } from '../../sdk/stream-plugin.ts';
import { backlogField, batchFields } from '../observability/batching.ts';
import { compileFormat, type Format } from '../observability/log-entry/format.ts';
import { compileSyslogSink, syslogFields } from '../observability/syslog.ts';
import { defineStreamPlugin } from './define.ts';

const log_format = {
  type: 'object',
  description: 'The entry. Its strings may have the [variables of a stream](../protocols.md#variables).',
} as const;

/** APISIX logs every other variable of a stream as text. */
const NUMERIC = ['balancer_port'];

export const syslog = defineStreamPlugin({
  name: 'syslog',
  priority: 401,
  category: 'observability',
  description:
    'Sends an entry to a syslog server when a TCP connection or a UDP session ends. Messages and batches are as for ' +
    "[requests](syslog.md). There is no default entry: without `log_format`, here or in the plugin's metadata, " +
    'nothing is sent. Each entry also gets `route_id`.',
  example: {
    host: '127.0.0.1',
    port: 514,
    log_format: { client: '$remote_addr', status: '$status', seconds: '$session_time' },
  },
  schema: {
    type: 'object',
    required: ['host', 'port'],
    properties: { ...syslogFields, log_format, ...batchFields('stream sys logger') },
  },
  metadataSchema: { type: 'object', properties: { log_format, ...backlogField } },
  idleWithout: 'log_format',

  compile(conf, setup) {
    const sink = compileSyslogSink(conf, setup);
    const compile = (format: object | undefined) => compileFormat(format, setup.variable, NUMERIC);
    const own = compile(conf.log_format);
    const shared = new WeakMap<object, Format<StreamContext> | undefined>();
    let hasComplained = false;

    function sharedFormat(): Format<StreamContext> | undefined {
      const metadata = setup.metadata();
      if (metadata && !shared.has(metadata)) shared.set(metadata, compile(metadata.log_format));
      return metadata && shared.get(metadata);
    }

    return {
      log(context) {
        const format = own ?? sharedFormat();
        if (!format && !hasComplained) setup.log.error('syslog has no log_format for streams', { rule: setup.owner });
        hasComplained = !format;
        if (format && sink.admits()) sink.take({ ...format(context), route_id: context.route?.id }, context);
      },
    };
  },
});
