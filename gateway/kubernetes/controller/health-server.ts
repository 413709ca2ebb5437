import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { Address } from '../../../src/address.ts';
import { explainListenFailure } from '../../http/listener.ts';
import { EXPOSITION_TYPE } from '../../telemetry/metrics/exposition.ts';

export interface Observed {
  whyNotReady(): string | undefined;
  scrape(): Promise<Buffer>;
}

/** /healthz, /readyz and /metrics, with no key. */
export async function openHealthServer(address: Address, observed: Observed): Promise<Server> {
  const server = createServer(async ({ url = '' }, response) => {
    const answer = (status: number, body: string | Buffer, type = 'text/plain; charset=utf-8'): void => {
      response.writeHead(status, { 'content-type': type }).end(body);
    };
    const [path] = url.split('?', 1);
    if (path === '/metrics') return answer(200, await observed.scrape(), EXPOSITION_TYPE);
    if (path !== '/healthz' && path !== '/readyz') return answer(404, 'There are /healthz, /readyz and /metrics.\n');
    const problem = path === '/readyz' ? observed.whyNotReady() : undefined;
    answer(problem === undefined ? 200 : 503, `${problem ?? 'ok'}\n`);
  });
  try {
    await once(server.listen(address), 'listening');
  } catch (cause) {
    throw explainListenFailure(cause, { ...address, name: 'health and metrics listener', setting: '--listen' });
  }
  return server;
}
