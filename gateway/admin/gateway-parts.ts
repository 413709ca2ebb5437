import type { GatewayStatus } from '../../src/client/types.ts';
import type { Cluster } from '../../src/insight/cluster.ts';
import type { Rules } from '../rules/rules.ts';
import type { SecretResolver } from '../secrets/resolver.ts';
import type { Store } from '../store/store.ts';
import type { Collector } from '../telemetry/collector.ts';
import type { LogTail } from '../telemetry/log-tail.ts';
import type { HealthMonitor } from '../upstream/health/monitor.ts';
import type { AccessSettings } from './access.ts';
import type { Stage } from './explain/explain.ts';
import type { History } from './history/history.ts';

/** What the endpoints under /gw read. */
export interface GatewayParts {
  readonly access: AccessSettings;
  readonly rules: Rules;
  readonly store: Store;
  readonly history: History;
  readonly monitor: HealthMonitor;
  readonly collector: Collector;
  readonly logTail: LogTail;
  readonly secrets: Pick<SecretResolver, 'findings'>;
  stage(): Stage;
  cluster(): Promise<Cluster>;
  status(): GatewayStatus;
}
