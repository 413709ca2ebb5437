import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../../src/errors.ts';
import { valueAt } from '../../../src/json.ts';
import { APISIX_VERSION } from '../../../src/version.ts';
import type { ServiceSetup } from '../../sdk/background-service.ts';
import { definePlugin, type NodeFacts } from '../api.ts';

const REPORT_FOLDER = 'data_plane/server_info';
const DEFAULT_REPORT_TTL = 36;
const RENEWALS_PER_TTL = 3;
/** So that etcd's return shows soon, however long the ttl is. */
const LONGEST_PAUSE_MS = 12_000;

function serverInfoOf({ id, startedAt, etcdVersion = 'unknown' }: NodeFacts): object {
  const boot_time = Math.floor(startedAt / 1000);
  return { id, hostname: hostname(), version: APISIX_VERSION, etcd_version: etcdVersion, boot_time };
}

/** Keeps the report in etcd. */
async function report({ isListed, cluster, attributes, node, log, signal }: ServiceSetup): Promise<void> {
  if (!isListed || !cluster) return;
  const ttl = Number(valueAt(attributes, ['report_ttl']) ?? DEFAULT_REPORT_TTL);
  let isFailing = false;
  while (!signal.aborted) {
    try {
      const facts = await node();
      await cluster.announce(`${REPORT_FOLDER}/${facts.id}`, JSON.stringify(serverInfoOf(facts)), ttl);
      isFailing = false;
    } catch (error) {
      if (!isFailing && !signal.aborted)
        log.error('cannot report the server info to etcd', { cause: describeError(error) });
      isFailing = true;
    }
    await sleep(Math.min((ttl * 1000) / RENEWALS_PER_TTL, LONGEST_PAUSE_MS), undefined, { signal });
  }
}

export const serverInfo = definePlugin({
  name: 'server-info',
  priority: 990,
  category: 'observability',
  description:
    "Answers `/v1/server_info` on the control API with the gateway's id, host name, version and start time, " +
    'and can [report them to etcd](../observability.md#status). You do not have to add this plugin to any ' +
    'route.',
  example: {},
  schema: { type: 'object', properties: {} },
  declares: {
    attributeSchema: { type: 'object', properties: { report_ttl: { type: 'integer', minimum: 3, maximum: 86_400 } } },
    backgroundService: report,
  },
  controlEndpoints: { '/v1/server_info': async ({ node }) => ({ status: 200, body: serverInfoOf(await node()) }) },

  compile: () => ({}),
});
