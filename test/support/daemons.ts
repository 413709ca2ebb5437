// Real etcd, Redis, Prometheus, Vault and rsyslog servers on free loopback ports, which a test can kill, pause and restart.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Etcd3 } from 'etcd3';
import { onTestFinished, vi } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { tempFile, tempFolder } from './folders.ts';
import { send } from './http.ts';

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 50 });

export const asFlags = (flags) => Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);

export function daemon(command, args, port, env = {}) {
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
      child = spawn(command, args, { stdio: 'ignore', cwd: '/', env: { ...process.env, ...env } });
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

/** Three masters, and `replicas` for each. */
export async function startRedisCluster(replicas = 0, config = '') {
  const nodes = [];
  while (nodes.length < 3 * (1 + replicas))
    nodes.push(await startRedis(`cluster-enabled yes\ncluster-port ${await freePort()}\n${config}`));
  const addresses = nodes.map(({ port }) => `127.0.0.1:${port}`);
  await nodes[0].cli('--cluster', 'create', ...addresses, '--cluster-replicas', replicas, '--cluster-yes');
  for (const node of nodes)
    await vi.waitUntil(async () => (await node.cli('CLUSTER', 'INFO')).includes('cluster_state:ok'), 30_000);
  return { nodes, addresses };
}

/** An unsealed Vault, with version 1 of the KV engine at kv/. `call` is made with the root token. */
export async function startVault() {
  const port = await freePort();
  const uri = `http://127.0.0.1:${port}`;
  const config = {
    storage: { inmem: {} },
    listener: { tcp: { address: `127.0.0.1:${port}`, tls_disable: true } },
    api_addr: uri,
    disable_mlock: true,
    disable_clustering: true,
  };
  const args = ['server', '-config', tempFile('vault.json', JSON.stringify(config))];
  const server = await daemon('vault', args, port, { HOME: tempFolder(), CHECKPOINT_DISABLE: '1' }).start();
  let root = '';
  const call = async (path, value = {}) => {
    const headers = { 'x-vault-token': root };
    const response = await send(uri, `/v1/${path}`, { method: 'POST', headers, body: JSON.stringify(value) });
    if (response.status >= 300) throw new Error(`${path}: ${response.text}`);
    return response.text && response.json;
  };
  const { keys, root_token } = await call('sys/init', { secret_shares: 1, secret_threshold: 1 });
  root = root_token;
  const unseal = () => call('sys/unseal', { key: keys[0] });
  await unseal();
  await eventually(() => call('sys/mounts/kv', { type: 'kv' }));
  return { ...server, uri, root, call, unseal, seal: () => call('sys/seal') };
}

/**
 * rsyslogd on one port for TCP and UDP, with its default limits unless `globals` sets others. With a certificate, TCP
 * is TLS. `messages` gives the text of each, after its header.
 */
export async function startRsyslog({ tls, globals = '' } = {}) {
  const [port, folder] = [await freePort(), tempFolder()];
  const output = join(folder, 'messages');
  const pem = tls && { CAFile: tls.cert, CertFile: tls.cert, KeyFile: tls.key };
  const files = Object.entries(pem ?? {}).map(
    ([name, text]) => `DefaultNetstreamDriver${name}="${tempFile(name, text)}"`,
  );
  const config = `
    global(workDirectory="${folder}" ${globals} ${files.join(' ')})
    module(load="imudp")
    module(load="imtcp" ${tls ? 'StreamDriver.Name="gtls" StreamDriver.Mode="1" StreamDriver.AuthMode="anon"' : ''})
    template(name="text" type="string" string="%msg%\\n")
    ruleset(name="keep") { action(type="omfile" file="${output}" template="text") }
    input(type="imudp" address="127.0.0.1" port="${port}" ruleset="keep")
    input(type="imtcp" address="127.0.0.1" port="${port}" ruleset="keep")
    action(type="omfile" file="${join(folder, 'own')}")`;
  const args = ['-n', '-f', tempFile('rsyslog.conf', config), '-i', join(folder, 'pid')];
  const server = await daemon('rsyslogd', args, port).start();
  return {
    ...server,
    messages: () => (existsSync(output) ? readFileSync(output, 'utf8') : '').split('\n').slice(0, -1),
  };
}

/** Scrapes `url` five times a second. `query` gives the values of a PromQL expression. */
export async function startPrometheus(url) {
  const [port, { host, pathname }] = [await freePort(), new URL(url)];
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
