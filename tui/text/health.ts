import { bad, good, type Span, warning } from './line.ts';

export function healthSpan(status: string): Span {
  if (status === 'healthy') return good('● healthy');
  return status === 'mostly_healthy' ? warning('◐ mostly healthy') : bad(`✗ ${status.replace('_', ' ')}`);
}
