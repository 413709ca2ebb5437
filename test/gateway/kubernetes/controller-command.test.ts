import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { loadKubeconfig } from '../../../gateway/kubernetes/controller/kubeconfig.ts';
import { GW } from '../../../scripts/spawn-gateway.js';
import { describeError } from '../../../src/errors.ts';
import { envFor } from '../../support/cli.ts';
import { route, soon, startScene } from '../../support/controller.ts';
import { tempFile } from '../../support/folders.ts';
import { send } from '../../support/http.ts';

const kubeconfig = (server, more = {}) =>
  JSON.stringify({
    clusters: [{ name: 'c', cluster: { server } }],
    contexts: [{ name: 'one', context: { cluster: 'c' } }],
    'current-context': 'one',
    ...more,
  });

test.each([
  { name: 'no kubeconfig outside a cluster', message: /no cluster to reach.*--kubeconfig/ },
  { name: 'a missing file', flags: { kubeconfig: '/no/such/file' }, message: /Cannot read the kubeconfig \/no\/such/ },
  { name: 'an empty file', text: '', message: /it is not a kubeconfig/ },
  { name: 'bad YAML', text: 'users:\n- token: hush\n  a: b: c', message: /^(?!.*hush).*not valid YAML at line 3/s },
  {
    name: 'an unknown context',
    text: kubeconfig('https://127.0.0.1'),
    flags: { kubeContext: 'two' },
    message: /no context two.*: one/,
  },
  { name: 'a server that is no URL', text: kubeconfig('nowhere'), message: /no cluster with a URL/ },
  { name: 'a server without TLS', text: kubeconfig('http://127.0.0.1'), message: /insecure-skip-tls-verify/ },
])('$name is refused with the cause and the fix', async ({ text, flags, message }) => {
  const given = { kubeconfig: text === undefined ? undefined : tempFile('config', text), ...flags };
  const loading = async () => loadKubeconfig(given, { KUBECONFIG: '/no/such/file' });
  expect(await loading().catch(describeError)).toMatch(message);
});

test('the first of several kubeconfigs wins, and all of them come before the pod', () => {
  const files = ['https://127.0.0.1:1', 'https://127.0.0.1:2'].map((server) => tempFile('config', kubeconfig(server)));
  const serverOf = (KUBECONFIG) =>
    loadKubeconfig({}, { KUBECONFIG, KUBERNETES_SERVICE_HOST: '127.0.0.1' }).getCurrentCluster();
  expect(serverOf(['/no/such/file', ...files].join(':')).server).toBe('https://127.0.0.1:1');
  expect(serverOf('/no/such/file').caFile).toMatch(/serviceaccount\/ca.crt$/);
});

test('gw k8s controller serves a route, and gives up its Lease on SIGTERM', async () => {
  const { cluster, gw, statusOf } = await startScene();
  cluster.apply(route('orders'));
  const flags = ['--kubeconfig', cluster.kubeconfigFor('me'), '--lease', 'ingress/gw', '--listen', '127.0.0.1:0'];
  const child = spawn(process.execPath, [GW, 'k8s', 'controller', ...flags], { env: envFor(gw) });
  onTestFinished(() => void child.kill('SIGKILL'));
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  await expect.poll(() => statusOf('/orders'), { timeout: 30_000 }).toBe(200);
  await soon(() => log).toContain('wrote route');
  expect((await send(`http://${/listen=(\S+)/.exec(log)[1]}`, '/metrics')).text).toContain('gw_controller_leader 1\n');
  expect(cluster.get('Lease', 'gw', 'ingress').spec.leaseDurationSeconds).toBe(15);

  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
  expect(cluster.get('Lease', 'gw', 'ingress').spec.holderIdentity).toBe('');
});
