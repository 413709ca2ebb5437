// `/gw/usage`: the ledger's rows for the whole hours that a period touches.
import { hostname } from 'node:os';
import { describeError, errorCode } from '../../src/errors.ts';
import type { UsageDimension, UsageQuery, UsageReport } from '../../src/insight/usage.ts';
import type { Collector } from '../telemetry/collector.ts';
import { formatHour } from '../telemetry/usage/ledger.ts';
import { HOUR_MS } from '../telemetry/usage/retention.ts';
import { AdminError } from './admin-request.ts';

export async function reportUsage(
  collector: Collector,
  { since, until, by = 'consumer', total = false }: Omit<UsageQuery, 'by'> & { by?: string },
): Promise<UsageReport> {
  if (!collector.ledger) throw new AdminError(404, 'usage is not counted; take gw.usage.enable out of config.yaml');
  const lastHour = until === undefined ? Math.floor(Date.now() / HOUR_MS) : Math.ceil(Date.parse(until) / HOUR_MS) - 1;
  const firstHour = since === undefined ? lastHour - 23 : Math.floor(Date.parse(since) / HOUR_MS);
  if (!(firstHour <= lastHour))
    throw new AdminError(400, 'the period is empty: `since` must be before `until`, or before now');
  await collector.gather(false);
  const dimensions = [...new Set(by.split(','))] as UsageDimension[];
  const rows = await collector.ledger.report({ firstHour, lastHour }, dimensions, total).catch((error: unknown) => {
    throw errorCode(error) === 'TOO_MANY_ROWS' ? new AdminError(400, describeError(error)) : error;
  });
  return { node: hostname(), since: formatHour(firstHour), until: formatHour(lastHour + 1), rows };
}
