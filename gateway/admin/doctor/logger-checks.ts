import type { Finding } from '../../../src/insight/findings.ts';
import { TRUNCATED } from '../../telemetry/batch-manager.ts';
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
