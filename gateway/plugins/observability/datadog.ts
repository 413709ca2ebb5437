import { definePlugin, fromBytes, MAX_DATAGRAM_BYTES, type ResponseContext, roundMs } from '../api.ts';
import { backlogField, batchFields, createBatcher, inGroups } from './batching.ts';
import { MessageSize, messageSizeAttributes } from './message-size.ts';

const DEFAULTS = { host: '127.0.0.1', port: 8125, namespace: 'apisix', constant_tags: ['source:apisix'] };
/** Fits one Ethernet frame. DogStatsD takes several metrics in one datagram, a line each. */
const PACKED_BYTES = 1432;
const MAX_TAG_LENGTH = 200;
/** The agent's `dogstatsd_buffer_size`. It reads no more of a datagram. */
const DATAGRAM_BYTES = 8192;
const TRUNCATED_TAG = 'gw_truncated:true';

const tags = {
  type: 'array',
  items: {
    type: 'string',
    maxLength: MAX_TAG_LENGTH,
    pattern: '^\\p{L}([\\p{L}\\p{N}_.:/-]*[\\p{L}\\p{N}_./-])?$',
    expected: 'a tag such as env:prod, of letters, digits and _ - : . /',
  },
} as const;

export const datadog = definePlugin({
  name: 'datadog',
  priority: 495,
  category: 'observability',
  description:
    'Sends metrics about each request to a Datadog agent by DogStatsD, in ' +
    '[batches](../observability.md#loggers): `request.counter`, `request.latency`, `upstream.latency`, ' +
    '`apisix.latency`, `ingress.size` and `egress.size`. Their tags are `route_name`, `service_name`, ' +
    '`consumer`, `balancer_ip`, `response_status`, `response_status_class` and `scheme`.',
  example: { constant_tags: ['team:checkout'], include_method: true },
  schema: {
    type: 'object',
    properties: {
      prefer_name: {
        type: 'boolean',
        default: true,
        description: 'Tag routes and services by name, where they have one.',
      },
      include_path: {
        type: 'boolean',
        default: false,
        description: "Add the tag `path`: the route's URI that matched.",
      },
      include_method: { type: 'boolean', default: false, description: 'Add the tag `method`.' },
      constant_tags: { ...tags, default: [], description: "Tags to add, beside the metadata's." },
      ...batchFields('datadog'),
    },
  },
  metadataSchema: {
    type: 'object',
    properties: {
      host: { type: 'string', minLength: 1, default: DEFAULTS.host, description: "The agent's address." },
      port: { type: 'integer', minimum: 1, maximum: 65535, default: DEFAULTS.port, description: 'Its UDP port.' },
      namespace: {
        type: 'string',
        pattern: '^[^\\s:|@#]*$',
        expected: 'a name without spaces or : | @ #',
        default: DEFAULTS.namespace,
        description: 'What the names of the metrics start with.',
      },
      constant_tags: { ...tags, default: DEFAULTS.constant_tags, description: 'Tags for every metric.' },
      ...backlogField,
    },
  },
  declares: { attributeSchema: messageSizeAttributes },

  compile(conf, setup) {
    const agent = () => setup.metadata() ?? DEFAULTS;
    const size = new MessageSize('datadog', conf, setup, DATAGRAM_BYTES, MAX_DATAGRAM_BYTES);
    const batcher = createBatcher<readonly string[]>(conf, setup, (entries) =>
      setup.udp.send(
        agent(),
        inGroups(entries.flat(), Math.min(PACKED_BYTES, size.bytes)).map((lines) => lines.join('\n')),
      ),
    );

    function tagsOf(context: ResponseContext): string[] {
      const { route, consumer, attempts, response, pattern, method, upstreamScheme, peer } = context;
      const values = {
        route_name: (conf.prefer_name && route?.name) || route?.id,
        path: conf.include_path && pattern && fromBytes(pattern.uri),
        method: conf.include_method && method,
        service_name: (conf.prefer_name && route?.serviceName) || route?.serviceId,
        consumer: consumer?.username,
        balancer_ip: attempts.at(-1)?.node.address.host,
        response_status: String(response.status),
        response_status_class: `${Math.floor(response.status / 100)}xx`,
        scheme: upstreamScheme ?? peer.scheme,
      };
      // These characters would end the tag, or start another metric.
      return Object.entries(values).flatMap(([name, value]) =>
        value ? `${name}:${value.replace(/[,|#\x00-\x1f]/g, '_')}`.slice(0, MAX_TAG_LENGTH) : [],
      );
    }

    return {
      log(context) {
        if (!batcher.admits()) return;
        const { namespace, constant_tags } = agent();
        const { elapsedMs, upstreamMs } = context;
        const metrics = [
          'request.counter:1|c',
          `request.latency:${roundMs(elapsedMs)}|h`,
          ...(upstreamMs === undefined ? [] : [`upstream.latency:${roundMs(upstreamMs)}|h`]),
          `apisix.latency:${roundMs(elapsedMs - (upstreamMs ?? 0))}|h`,
          `ingress.size:${context.bytesReceived}|ms`,
          `egress.size:${context.bytesSent}|ms`,
        ].map((metric) => `${namespace && `${namespace}.`}${metric}|#`);
        const room = size.bytes - Math.max(...metrics.map((metric) => Buffer.byteLength(metric)));
        if (room < TRUNCATED_TAG.length) return batcher.discard('its namespace does not fit a datagram');
        const all = [...constant_tags, ...conf.constant_tags, ...tagsOf(context)];
        let suffix = all.join();
        if (Buffer.byteLength(suffix) > room) {
          size.countTruncated();
          suffix = withoutLongest(all, room).join();
        }
        const lines = metrics.map((metric) => metric + suffix);
        batcher.add(
          lines,
          lines.reduce((bytes, line) => bytes + Buffer.byteLength(line), 0),
          context,
        );
      },
    };
  },
});

/** As many tags as fit beside the one that says so. A tag that was cut would be taken for another. */
function withoutLongest(all: readonly string[], room: number): string[] {
  let left = room - TRUNCATED_TAG.length;
  const fitting = all
    .toSorted((a, b) => a.length - b.length)
    .filter((tag) => {
      left -= Buffer.byteLength(tag) + 1;
      return left >= 0;
    });
  return [...fitting, TRUNCATED_TAG];
}
