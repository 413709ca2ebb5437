import { hostname } from 'node:os';
import { APISIX_VERSION } from '../../../src/version.ts';
import { definePlugin, type NodeFacts } from '../api.ts';

export const DEFAULT_REPORT_TTL = 36;
export const serverInfoAttributes = {
  type: 'object',
  properties: { report_ttl: { type: 'integer', minimum: 3, maximum: 86_400 } },
} as const;

export function serverInfoOf({ id, startedAt, etcdVersion = 'unknown' }: NodeFacts): object {
  const boot_time = Math.floor(startedAt / 1000);
  return { id, hostname: hostname(), version: APISIX_VERSION, etcd_version: etcdVersion, boot_time };
}

export const serverInfo = definePlugin({
  name: 'server-info',
  priority: 990,
  category: 'observability',
  description:
    "Answers `/v1/server_info` on the control API with the gateway's id, host name, version and start time, and can " +
    '[report them to etcd](../observability.md#status). It needs no rule of its own.',
  example: {},
  schema: { type: 'object', properties: {} },
  controlEndpoints: { '/v1/server_info': async ({ node }) => ({ status: 200, body: serverInfoOf(await node()) }) },

  compile: () => ({}),
});
