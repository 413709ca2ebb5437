// What the gateways depend on.

import { fileURLToPath } from 'node:url';
import { freePort } from '../../scripts/free-port.js';
import { HOST, startServer } from './processes.js';

export const beside = (file) => fileURLToPath(new URL(file, import.meta.url));

export async function startUpstream(folder, name, sabotage = false) {
  const port = await freePort();
  const command = [process.execPath, beside('programs/upstream.js'), port, ...(sabotage ? ['sabotage'] : [])];
  return startServer({ folder, name, port, command });
}

export async function startCollector(folder) {
  const [port, tcpPort] = [await freePort(), await freePort()];
  const command = [process.execPath, beside('programs/collector.js'), port, tcpPort];
  return Object.assign(await startServer({ folder, name: 'collector', port, command }), { tcpPort });
}

export async function startRedis(folder) {
  const port = await freePort();
  return startServer({ folder, name: 'redis', port, command: ['redis-server', '--bind', HOST, '--port', port] });
}

export async function startEtcd(folder) {
  const port = await freePort();
  const [url, peer] = [`http://${HOST}:${port}`, `http://${HOST}:${await freePort()}`];
  const command = [
    'etcd',
    `--listen-client-urls=${url}`,
    `--advertise-client-urls=${url}`,
    `--listen-peer-urls=${peer}`,
    `--initial-advertise-peer-urls=${peer}`,
    `--initial-cluster=default=${peer}`,
  ];
  const isReady = async () => (await (await fetch(`${url}/health`)).json()).health === 'true';
  return Object.assign(await startServer({ folder, name: 'etcd', port, command, isReady }), { url });
}
