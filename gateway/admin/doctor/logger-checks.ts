import type { Finding } from '../../../src/insight/findings.ts';
import { DROPPED, TRUNCATED } from '../../telemetry/batch-manager.ts';
import type { LogTail } from '../../telemetry/log-tail.ts';
import type { MetricStore } from '../../telemetry/metrics/store.ts';

export function* truncationFindings({ families }: MetricStore): Iterable<Finding> {
  for (const { name, values } of families.get(TRUNCATED.name)?.values() ?? []) {
    const { name: logger, plugin } = name.labels;
    yield {
      severity: 'warning',
      code: 'truncated-entries',
      problem: `${logger} has shortened ${values[0]} of its entries since the start, as they did not fit a message`,
      fix: `Log less or, if the server and the transport take more, raise plugin_attr.${plugin}.max_message_size in config.yaml.`,
    };
  }
}

/** Without `log`, for a caller who may not read it, the cause is left out. */
export function* droppedFindings({ families }: MetricStore, log: LogTail | undefined): Iterable<Finding> {
  for (const { name, values } of families.get(DROPPED.name)?.values() ?? []) {
    const { name: logger = '', reason } = name.labels;
    const cause = log?.latestCause('logger', logger)?.replace(/\s+/g, ' ');
    const why = reason === 'backlog' ? 'as too many were waiting' : 'which it could not deliver';
    yield {
      severity: 'warning',
      code: 'dropped-entries',
      problem: `${logger} has dropped ${values[0]} entries since the start, ${why}${cause ? `: ${cause}` : ''}`,
      fix: "Check the logger's address, and that the server there is up. `gw logs --level error` has each failure.",
    };
  }
}
