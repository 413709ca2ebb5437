// `gw/testing`: a real gateway and an upstream, for the tests of a user's plugin.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { type JsonObject, valueAt } from '../../../src/json.ts';
import { createLog } from '../../base/log.ts';
import { resolveSettings } from '../../settings/resolve.ts';
import { startGateway } from '../gateway.ts';

export interface TestGateway {
  readonly url: string;
  /** Answers every request with `{ method, url, headers, body }` as it received them. */
  readonly upstream: JsonObject;
  /** Sends everything to `upstream` through these plugins. Rejects with the Admin API's message. */
  route(plugins: JsonObject): Promise<void>;
  /** Stores any object, as in `put('consumers/ada', {})`. */
  put(path: string, value: JsonObject): Promise<void>;
  fetch(path: string, init?: RequestInit): Promise<Response>;
  /** What the gateway has logged so far. */
  log(): string;
  close(): Promise<void>;
}

/** Starts in this process, on free loopback ports, with the plugins in these files. */
export async function startTestGateway(...files: readonly (string | URL)[]): Promise<TestGateway> {
  const [adminKey, dataDir] = [randomUUID(), mkdtempSync(join(tmpdir(), 'gw-plugin-test-'))];
  const removeData = (): void => rmSync(dataDir, { recursive: true, force: true });
  const pluginFiles = files.map((file) => (typeof file === 'string' ? file : fileURLToPath(file)));
  const ports = { port: 0, adminPort: 0, tlsPort: 'off', controlPort: 'off', metricsPort: 'off' } as const;
  const settings = resolveSettings({ host: '127.0.0.1', ...ports, adminKey, dataDir, pluginFiles });
  let logged = '';
  const log = createLog('warn', (line) => {
    logged += line;
  });
  const gateway = await startGateway(settings, log).catch((error: unknown) => {
    removeData();
    throw error;
  });
  const echo = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await text(request).catch(() => '');
    response.setHeader('Content-Type', 'application/json').end(JSON.stringify({ method, url, headers, body }));
  });
  await once(echo.listen(0, '127.0.0.1'), 'listening');

  const urlOf = (wanted: string): string =>
    `http://127.0.0.1:${gateway.ports.find(({ serves }) => serves === wanted)?.address.port}`;
  const upstream = { nodes: { [`127.0.0.1:${(echo.address() as AddressInfo).port}`]: 1 } };
  async function put(path: string, value: JsonObject): Promise<void> {
    const request = { method: 'PUT', headers: { 'X-API-KEY': adminKey }, body: JSON.stringify(value) };
    const response = await fetch(`${urlOf('admin')}/apisix/admin/${path}`, request);
    const answer: unknown = await response.json();
    if (!response.ok) throw new Error(String(valueAt(answer, ['error_msg'])));
  }
  return {
    url: urlOf('http'),
    upstream,
    put,
    route: (plugins) => put('routes/1', { uri: '/*', upstream, plugins }),
    fetch: (path, init) => fetch(urlOf('http') + path, { redirect: 'manual', ...init }),
    log: () => logged,
    async close() {
      await gateway.close(0);
      echo.close().closeAllConnections();
      removeData();
    },
  };
}
