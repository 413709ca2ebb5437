import { describeError } from '../../../src/errors.ts';
import { valueAt } from '../../../src/json.ts';
import type { Log } from '../../base/log.ts';
import { DEFAULT_REPORT_TTL, serverInfo, serverInfoOf } from '../../plugins/observability/server-info.ts';
import type { NodeFacts } from '../../sdk/node-facts.ts';
import type { PluginSettings } from '../../settings/settings.ts';
import type { Cluster } from '../../store/store.ts';

const FOLDER = 'data_plane/server_info';
const RENEWALS_PER_TTL = 3;
/** So that a reload, or etcd's return, shows soon however long the ttl is. */
const LONGEST_PAUSE_MS = 12_000;

/** Keeps `server-info`'s report in etcd, for as long as config.yaml lists that plugin. */
export function startReporter(
  cluster: Cluster,
  plugins: () => PluginSettings,
  node: () => Promise<NodeFacts>,
  log: Log,
): { close(): void } {
  let timer: NodeJS.Timeout | undefined;
  let [isClosed, isFailing] = [false, false];

  async function report(): Promise<void> {
    const { enabled, attributes } = plugins();
    const ttl = Number(valueAt(attributes, [serverInfo.name, 'report_ttl']) ?? DEFAULT_REPORT_TTL);
    try {
      if (enabled?.includes(serverInfo.name)) {
        const facts = await node();
        await cluster.announce(`${FOLDER}/${facts.id}`, JSON.stringify(serverInfoOf(facts)), ttl);
      }
      isFailing = false;
    } catch (error) {
      if (!isFailing && !isClosed) log.error('cannot report the server info to etcd', { cause: describeError(error) });
      isFailing = true;
    }
    const pauseMs = Math.min((ttl * 1000) / RENEWALS_PER_TTL, LONGEST_PAUSE_MS);
    if (!isClosed) timer = setTimeout(() => void report(), pauseMs).unref();
  }

  void report();
  return {
    close() {
      isClosed = true;
      clearTimeout(timer);
    },
  };
}
