import type { NodeTraffic } from '../../src/insight/traffic.ts';
import { formatCount } from './figures.ts';
import { bad, good, type Span, warning } from './line.ts';

export function healthSpan(status: string): Span {
  if (status === 'healthy') return good('● healthy');
  return status === 'mostly_healthy' ? warning('◐ mostly healthy') : bad(`✗ ${status.replace('_', ' ')}`);
}

/** What real requests have lately met at a node. */
export function triesSpan({ outcome, detail, failures }: NodeTraffic, isBrief = true): Span {
  if (outcome === 'answered') return warning(`◐ ${formatCount(failures)} with 5xx`);
  const brief = outcome.replace('_', ' ').replace(/^(tls|dns)$/, (name) => name.toUpperCase());
  return bad(`✗ ${isBrief ? brief : detail}`);
}
