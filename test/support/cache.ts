import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { startHttp } from './upstreams.ts';

export const STRATEGIES = { disk: {}, memory: { cache_strategy: 'memory', cache_zone: 'memory_cache' } };

/** Numbers its responses. The query gives their `status`, `size` and any other header. */
export function startOrigin() {
  let count = 0;
  return startHttp((request, response) => {
    const { status = 200, size = 0, ...headers } = Object.fromEntries(new URL(request.url, 'http://a').searchParams);
    const body = `${++count}`.padEnd(Number(size), 'abcdefghijklmnopqrstuvw');
    if (!headers['transfer-encoding']) headers['content-length'] = body.length;
    response.writeHead(Number(status), headers).end(body);
  });
}

/** The cache's status for each of these requests, made one after another. */
export async function cacheStatuses(gw, path, optionsList = [{}, {}]) {
  const seen = [];
  for (const options of optionsList) seen.push((await gw.request(path, options)).headers['apisix-cache-status']);
  return seen.join(' ');
}

export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
