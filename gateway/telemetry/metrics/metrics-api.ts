import type { AdminHandler } from '../../admin/admin-request.ts';
import { errorReply } from '../../http/reply.ts';
import { EXPOSITION_TYPE } from './exposition.ts';

export const DEFAULT_METRICS_PATH = '/apisix/prometheus/metrics';

/** The metrics port: one path, with no key. */
export function createMetricsApi(path: string, scrape: () => Promise<Buffer>): AdminHandler {
  return async ({ method, head }) => {
    if (method !== 'GET' || head.target.split('?', 1)[0] !== path) return errorReply(404, `the metrics are at ${path}`);
    return { status: 200, headers: { 'Content-Type': EXPOSITION_TYPE }, body: await scrape() };
  };
}
