// Real etcd, Redis and Prometheus servers on free loopback ports, which a test can kill, pause and restart.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import { Etcd3 } from 'etcd3';
import { onTestFinished, vi } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { tempFile, tempFolder } from './folders.ts';

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 50 });

export const asFlags = (flags) => Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);

export function daemon(command, args, port) {
  let child;
  let exited;
  const kill = () => {
    child.kill('SIGKILL');
    return exited;
  };
  onTestFinished(kill);
  return {
    port,
    kill,
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
    async start() {
      child = spawn(command, args, { stdio: 'ignore', cwd: '/' });
      exited = once(child, 'exit');
      await eventually(async () => {
        const socket = connect(port, '127.0.0.1');
        await once(socket, 'connect');
        socket.destroy();
      });
      return this;
    },
  };
}

/** With `tls`, a certificate for localhost that is also the authority for clients. */
export async function startEtcdCluster(size, tls = undefined) {
  const members = [];
  while (members.length < size) {
    const port = await freePort();
    members.push({ name: `m${port}`, port, peer: `http://127.0.0.1:${await freePort()}` });
  }
  const [cert, key] = tls ? [tempFile('cert.pem', tls.cert), tempFile('key.pem', tls.key)] : [];
  const start = async ({ name, port, peer }) => {
    const listenUrl = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`;
    const flags = {
      name,
      'data-dir': tempFolder(),
      'listen-client-urls': listenUrl,
      'advertise-client-urls': listenUrl,
      'listen-peer-urls': peer,
      'initial-advertise-peer-urls': peer,
      'initial-cluster': members.map((member) => `${member.name}=${member.peer}`).join(),
      'heartbeat-interval': 50,
      'election-timeout': 400,
      'bcrypt-cost': 4,
      ...(tls && { 'cert-file': cert, 'key-file': key, 'trusted-ca-file': cert, 'client-cert-auth': true }),
    };
    const server = await daemon('etcd', asFlags(flags), port).start();
    return { ...server, url: tls ? `https://localhost:${port}` : listenUrl, files: { cert, key } };
  };
  const started = await Promise.all(members.map(start));
  const pem = tls && {
    rootCertificate: Buffer.from(tls.cert),
    certChain: Buffer.from(tls.cert),
    privateKey: Buffer.from(tls.key),
  };
  /** Runs `work` with a fresh client, which knows nothing of earlier failures. */
  const withClient = async (work) => {
    const client = new Etcd3({
      hosts: started[0].url,
      credentials: pem,
      grpcOptions: { 'grpc.use_local_subchannel_pool': 1 },
    });
    try {
      return await work(client);
    } finally {
      client.close();
    }
  };
  await eventually(() => withClient((client) => client.get('ready').string()));
  return started.map((member) => ({ ...member, withClient }));
}

export const startEtcd = async (tls = undefined) => (await startEtcdCluster(1, tls))[0];

export async function startRedis(config = '', mode = []) {
  const port = await freePort();
  const file = tempFile('redis.conf', `port ${port}\nbind 127.0.0.1\ndir ${tempFolder()}\n${config}\n`);
  const server = await daemon('redis-server', [file, ...mode], port).start();
  const cli = async (...args) =>
    (
      await promisify(execFile)('redis-cli', ['--no-auth-warning', '-p', String(port), ...args.map(String)])
    ).stdout.trim();
  return { ...server, cli };
}

/** Scrapes `url` five times a second. `query` gives the values of a PromQL expression. */
export async function startPrometheus(url, wantedPort = undefined) {
  const [port, { host, pathname }] = [wantedPort ?? (await freePort()), new URL(url)];
  const job = {
    job_name: 'gw',
    scrape_interval: '200ms',
    metrics_path: pathname,
    static_configs: [{ targets: [host] }],
  };
  const config = tempFile('prometheus.yml', JSON.stringify({ scrape_configs: [job] }));
  const flags = [
    `--config.file=${config}`,
    `--storage.tsdb.path=${tempFolder()}`,
    `--web.listen-address=127.0.0.1:${port}`,
  ];
  await daemon('prometheus', flags, port).start();
  return {
    async query(query) {
      const response = await fetch(`http://127.0.0.1:${port}/api/v1/query?${new URLSearchParams({ query })}`);
      return response.ok
        ? (await response.json()).data.result.map(({ metric, value }) => ({ ...metric, value: Number(value[1]) }))
        : [];
    },
  };
}
