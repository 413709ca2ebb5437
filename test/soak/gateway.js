import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../scripts/free-port.js';
import { GW } from '../../scripts/spawn-gateway.js';
import { HOST, startServer } from './processes.js';

const KEY = 'soak-key';

/** A built `gw serve`. `wrapper` is a command to run it under. */
export async function startGateway({ folder, name, args = [], nodeArgs = [], wrapper = [] }) {
  const [port, tlsPort, adminPort] = [await freePort(), await freePort(), await freePort()];
  const flags = { host: HOST, port, 'tls-port': tlsPort, 'admin-port': adminPort, 'admin-key': KEY };
  const serve = Object.entries({ ...flags, 'control-port': 0, 'metrics-port': 0 }).map(
    ([flag, to]) => `--${flag}=${to}`,
  );

  /** Status 0 stands for no answer. */
  async function admin(method, path, value) {
    try {
      const response = await fetch(`http://${HOST}:${adminPort}/apisix/admin/${path}`, {
        method,
        headers: { 'x-api-key': KEY },
        body: JSON.stringify(value),
        signal: AbortSignal.timeout(15_000),
      });
      return { ok: response.ok, status: response.status, body: await response.json() };
    } catch (error) {
      return { ok: false, status: 0, body: error.message };
    }
  }

  const server = await startServer({
    folder,
    name,
    port,
    command: [...wrapper, process.execPath, ...nodeArgs, GW, 'serve', ...serve, ...args],
    env: { GW_HOME: join(folder, name) },
    isReady: async () => (await admin('GET', 'upstreams')).ok,
  });
  return Object.assign(server, {
    tlsPort,
    admin,
    async load(rules) {
      for (const [path, value] of Object.entries(rules)) {
        const { ok, body } = await admin('PUT', path, value);
        if (!ok) throw new Error(`PUT ${path}: ${JSON.stringify(body)}`);
      }
    },
    /** Oldest first. */
    workers: () =>
      (readFileSync(`/proc/${server.pid}/task/${server.pid}/children`, 'utf8').match(/\d+/g) ?? []).map(Number),
  });
}
