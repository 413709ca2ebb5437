// A real kube-apiserver and its etcd on free loopback ports, for the length of one test. There is no kubelet and no
// controller manager: no pod runs, no Endpoints are filled in, and a deleted namespace never goes.

import { execFile } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { vi } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { asFlags, daemon, startEtcd } from './daemons.ts';
import { tempFile, tempFolder } from './folders.ts';
import { lacks } from './programs.ts';

export const lacksApiServer = () => ['etcd', 'kube-apiserver', 'kubectl'].some(lacks);

export async function startApiServer() {
  const [etcd, port, folder, adminToken] = [await startEtcd(), await freePort(), tempFolder(), randomUUID()];
  const url = `https://127.0.0.1:${port}`;
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
  const signingKey = tempFile('accounts.key', privateKey.export({ type: 'sec1', format: 'pem' }));
  const flags = {
    'etcd-servers': etcd.url,
    'bind-address': '127.0.0.1',
    'advertise-address': '127.0.0.1',
    'secure-port': port,
    'endpoint-reconciler-type': 'none',
    'cert-dir': folder,
    'token-auth-file': tempFile('tokens.csv', `${adminToken},admin,admin,system:masters\n`),
    'authorization-mode': 'RBAC',
    'service-account-issuer': url,
    'service-account-key-file': signingKey,
    'service-account-signing-key-file': signingKey,
    // Services get their addresses from here. Nothing listens on them.
    'service-cluster-ip-range': '198.51.100.0/24',
    // It would refuse every Pod, as nothing makes a namespace's default account.
    'disable-admission-plugins': 'ServiceAccount',
  };
  const server = daemon('kube-apiserver', asFlags(flags), port);

  const writeKubeconfig = (token, namespace) =>
    tempFile(
      'kubeconfig',
      JSON.stringify({
        apiVersion: 'v1',
        kind: 'Config',
        clusters: [{ name: 'test', cluster: { server: url, 'certificate-authority': join(folder, 'apiserver.crt') } }],
        users: [{ name: 'test', user: { token } }],
        contexts: [{ name: 'test', context: { cluster: 'test', user: 'test', namespace } }],
        'current-context': 'test',
      }),
    );
  const kubeconfig = writeKubeconfig(adminToken, 'default');

  /** Runs kubectl or helm as the admin. Gives `{ stdout, stderr }`, which a failure also has. */
  const run = (program, ...args) =>
    promisify(execFile)(program, args, {
      env: { PATH: process.env.PATH, HOME: folder, KUBECONFIG: kubeconfig },
      maxBuffer: 256 * 1024 * 1024,
    });
  const kubectl = async (...args) => (await run('kubectl', ...args)).stdout.trim();

  async function start() {
    await server.start();
    await vi.waitFor(
      async () => {
        await kubectl('get', '--raw', '/readyz');
        await kubectl('get', '--raw', '/api/v1/namespaces/default');
      },
      { timeout: 120_000, interval: 500 },
    );
  }
  await start();

  return {
    url,
    /** The path of the admin's kubeconfig. */
    kubeconfig,
    run,
    kubectl,
    /** Takes objects, or YAML text. */
    apply(...manifests) {
      const documents = manifests.map((each) => (typeof each === 'string' ? each : JSON.stringify(each)));
      return kubectl('apply', '-f', tempFile('manifests.yaml', ['', ...documents].join('\n---\n')));
    },
    /** What `kubectl get ARGS` finds, parsed. */
    get: async (...args) => JSON.parse(await kubectl('get', ...args, '-o', 'json')),
    /** The path of a kubeconfig with the rights of a ServiceAccount that exists. */
    kubeconfigFor: async (namespace, account) =>
      writeKubeconfig(await kubectl('create', 'token', account, '-n', namespace), namespace),
    /** The objects, the port and the kubeconfigs outlive a kill. */
    kill: server.kill,
    start,
    async restart() {
      await server.kill();
      await start();
    },
  };
}
