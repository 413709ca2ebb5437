// The variables of nginx's stream module, and those that APISIX adds to them.
import type { StreamContext } from './stream-plugin.ts';
import { COMMON_VARIABLES, seconds, type Variable } from './variables.ts';

export type StreamVariable = Variable<StreamContext>;

const NAMED: ReadonlyMap<string, StreamVariable> = new Map(
  Object.entries<StreamVariable>({
    ...COMMON_VARIABLES,
    realip_remote_addr: COMMON_VARIABLES.remote_addr,
    realip_remote_port: COMMON_VARIABLES.remote_port,
    server_name: () => '',
    connection: (context) => String(context.serial),
    protocol: (context) => context.transport.toUpperCase(),
    stream_listen_addr: (context) => context.listenAddress,
    status: (context) => context.status?.toString(),
    session_time: (context) => seconds(context.elapsedMs),
    bytes_received: (context) => String(context.client.bytesRead),
    bytes_sent: (context) => String(context.client.bytesWritten),
    upstream_bytes_received: (context) => context.upstream?.bytesRead.toString(),
    upstream_bytes_sent: (context) => context.upstream?.bytesWritten.toString(),
    upstream_connect_time: (context) => seconds(context.connectMs),
    upstream_first_byte_time: (context) => seconds(context.firstByteMs),
    upstream_session_time: (context) => seconds(context.upstreamMs),
  }),
);

export const STREAM_VARIABLE_NAMES: readonly string[] = [...NAMED.keys()];

/** Returns nothing for a name that a stream does not have. */
export function streamVariable(name: string): StreamVariable | undefined {
  return NAMED.get(name);
}
