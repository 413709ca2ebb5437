import { formatAddress } from '../../../src/address.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import type { StreamContext } from '../../sdk/stream-plugin.ts';
import type { MetricFamily } from '../api.ts';
import { defineStreamPlugin } from './define.ts';

const CONNECTIONS: MetricFamily = {
  name: 'stream_connection_total',
  help: 'TCP connections and UDP sessions that have ended, by stream route',
  type: 'counter',
};
const STATUS: MetricFamily = {
  name: 'stream_status',
  help: 'TCP connections and UDP sessions, by how they ended',
  type: 'counter',
  essentialLabels: ['code'],
};
/** The statuses that nginx has for a stream. APISIX's metric shows no others. */
const CODES = [200, 400, 403, 500, 502, 503];

export const prometheus = defineStreamPlugin({
  name: 'prometheus',
  priority: 500,
  category: 'observability',
  description:
    "Counts TCP connections and UDP sessions as they end, under APISIX's metric names. " +
    '[Protocols](../protocols.md#metrics) lists the metrics.',
  example: { prefer_name: true },
  schema: {
    type: 'object',
    properties: {
      prefer_name: {
        type: 'boolean',
        default: false,
        description: 'Label a stream route by its name, where it has one, and not by its id.',
      },
    },
  },

  compile: ({ prefer_name }, { metrics }) => ({
    log(context) {
      const { route: { id = '', name = id } = {}, listenAddress, attempts } = context;
      const owners = [keyOf({ kind: 'stream_route', id })];
      metrics.series(CONNECTIONS, { route: prefer_name ? name : id }, owners).add(1);
      const address = attempts.at(-1)?.node.address;
      const node = address ? formatAddress(address) : '';
      metrics.series(STATUS, { code: String(codeOf(context)), listen_addr: listenAddress, node }).add(1);
    },
  }),
});

function codeOf({ status = 200, brokenBy }: StreamContext): number {
  if (brokenBy) return brokenBy === 'client' ? 400 : 502;
  if (CODES.includes(status)) return status;
  return status >= 400 && status < 500 ? 400 : 500;
}
