// Does a kubelet's part for the rendered gateway: its volumes become folders, and its container a local process.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { GW } from '../../scripts/spawn-gateway.js';
import { tempFolder } from '../support/folders.ts';
import { send } from '../support/http.ts';
import { decoded, render } from './chart.ts';

/** `secrets` has the entries of the user's own Secrets, by name. Resolves once the startup probe passes. */
export async function startGatewayPod(values, secrets = {}) {
  const chart = await render(await onLoopback(values));
  const { pod, container } = chart.gateway;
  const secret = (name) => secrets[name] ?? decoded(chart.find('Secret', name));

  const root = tempFolder();
  for (const { name, mountPath } of container.volumeMounts) {
    const { configMap, secret: source } = pod.spec.volumes.find((volume) => volume.name === name);
    const files = configMap
      ? Object.entries(chart.find('ConfigMap', configMap.name).data)
      : (source?.items.map(({ key, path }) => [path, secret(source.secretName)[key]]) ?? []);
    mkdirSync(join(root, mountPath), { recursive: true });
    for (const [file, text] of files) writeFileSync(join(root, mountPath, file), text);
  }
  const rooted = (text) => text.replace(/(^|=)\//, `$1${root}/`);
  const envOf = ({ env }) =>
    Object.fromEntries(
      env.map(({ name, value, valueFrom: { secretKeyRef: from } = {} }) => [
        name,
        from ? secret(from.name)[from.key] : rooted(value),
      ]),
    );

  const child = spawn(process.execPath, [GW, ...container.args.map(rooted)], { env: envOf(container), cwd: root });
  const exited = once(child, 'close');
  const stop = async (signal) => {
    child.kill(signal);
    return (await exited)[0];
  };
  onTestFinished(() => stop('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (text) => (output[stream] += text));

  const urlOf = (port) => `http://127.0.0.1:${container.ports.find(({ name }) => name === port).containerPort}`;
  const probe = async (name) => (await send(urlOf(container[name].httpGet.port), container[name].httpGet.path)).status;
  await vi.waitFor(
    async () => {
      if ((await probe('startupProbe').catch(() => 0)) !== 200) throw new Error(`not started: ${output.stderr}`);
    },
    { timeout: 30_000, interval: 50 },
  );
  return {
    chart,
    root,
    output,
    probe,
    stop,
    envOf,
    /** Where a Service sends what comes to one of its ports, given by number or name. */
    behind: (service, port) =>
      urlOf(chart.find('Service', service).spec.ports.find((each) => [each.port, each.name].includes(port)).targetPort),
  };
}

async function onLoopback(values) {
  const moved = async (section) => ({ ...section, containerPort: await freePort() });
  return {
    ...values,
    listenAddress: '127.0.0.1',
    extraArgs: ['--host=127.0.0.1', '--control-port=0'],
    gateway: { ...values.gateway, http: await moved(), tls: await moved(values.gateway?.tls) },
    admin: await moved(values.admin),
    status: await moved(),
    metrics: await moved(values.metrics),
  };
}
