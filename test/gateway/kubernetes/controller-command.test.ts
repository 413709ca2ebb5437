import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { GW } from '../../../scripts/spawn-gateway.js';
import { envFor } from '../../support/cli.ts';
import { route, soon, startScene } from '../../support/controller.ts';
import { send } from '../../support/http.ts';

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
