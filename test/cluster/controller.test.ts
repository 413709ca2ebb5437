import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { CHART, valuesFlag } from '../deploy/chart.ts';
import { envFor } from '../support/cli.ts';
import { consumer, custom, ingress, plugin, route, secret, service } from '../support/controller.ts';
import { startGateway, withKey } from '../support/gateway.ts';
import { send } from '../support/http.ts';
import { lacksApiServer, startApiServer } from '../support/kube-apiserver.ts';
import { lacks } from '../support/programs.ts';
import { startEcho } from '../support/upstreams.ts';

const eventually = (read) => expect.poll(read, { timeout: 90_000, interval: 200 });

/** The chart in the namespace `edge`, a gateway in this process, and the Service `web`, which is an echo. */
async function install(values = {}) {
  const [cluster, gw, echo] = await Promise.all([startApiServer(), startGateway(), startEcho('web')]);
  onTestFinished(() => Promise.all([gw.close(), echo.close()]));
  for (const name of ['edge', 'other']) await cluster.kubectl('create', 'namespace', name);
  await cluster.run('helm', 'install', 'gw', CHART, '--namespace=edge', valuesFlag(values));
  // The API server takes no loopback address in Endpoints.
  const spec = { type: 'ExternalName', externalName: '127.0.0.1', ports: [{ port: 80, targetPort: echo.port }] };
  await cluster.apply({ ...service('web'), spec });
  const pod = (await cluster.get('deployment', 'gw-controller', '--namespace=edge')).spec.template.spec;
  const kubeconfig = await cluster.kubeconfigFor('edge', pod.serviceAccountName);

  /** As the Deployment runs it, but on a free loopback port. */
  async function startReplica() {
    const args = [GW, ...pod.containers[0].args, '--listen=127.0.0.1:0'];
    const child = spawn(process.execPath, args, { env: { ...envFor(gw), KUBECONFIG: kubeconfig } });
    onTestFinished(() => void child.kill('SIGKILL'));
    let log = '';
    child.stderr.on('data', (text) => (log += text));
    await eventually(() => log).toContain('listen=');
    await eventually(async () => (await send(`http://${/listen=(\S+)/.exec(log)[1]}`, '/readyz')).text).toBe('ok\n');
    return { child, log: () => log };
  }

  return {
    cluster,
    gw,
    startReplica,
    statusOf: async (path, options) => (await gw.request(path, options)).status,
    revision: async () => (await gw.admin.gw('/status')).json.store.revision,
    conditionOf: async (...object) => (await cluster.get(...object)).status?.conditions?.[0],
    async eventsOf(name, namespace = 'default') {
      const { items } = await cluster.get('events', `--field-selector=involvedObject.name=${name}`, '-n', namespace);
      return items.map(({ type, reason }) => `${type} ${reason}`);
    },
  };
}

describe.skipIf(lacksApiServer() || lacks('helm'))(
  "the controller, with the chart's rights on a real API server",
  () => {
    test('serves manifests, and reports on them', async () => {
      const { cluster, gw, startReplica, statusOf, conditionOf, eventsOf } = await install();
      const replica = await startReplica();
      await cluster.apply(
        secret('adas', { key: 'adas-key' }),
        consumer('ada', { secretRef: { name: 'adas' } }),
        route('orders', { authentication: { enable: true, type: 'keyAuth' } }),
        route('broken', { plugins: [plugin('ip-restriction', { whitelist: ['not an address'] })] }),
        ingress('shop', 'gw'),
        custom('ApisixClusterConfig', 'everywhere', { monitoring: { prometheus: { enable: true } } }),
      );
      await cluster.kubectl('wait', '--for=condition=ResourcesAvailable', 'apisixroute/orders', 'apisixconsumer/ada');
      expect([await statusOf('/orders'), await statusOf('/orders', withKey('adas-key'))]).toEqual([401, 200]);
      await eventually(() => eventsOf('broken')).toEqual(['Warning ResourceSyncAborted']);
      expect(await conditionOf('apisixroute/broken')).toMatchObject({
        status: 'False',
        observedGeneration: 1,
        message: expect.stringContaining('spec.http[0].plugins[0].config.whitelist[0]'),
      });
      await eventually(() => eventsOf('shop')).toEqual(['Normal ResourcesSynced']);
      expect([await statusOf('/broken'), await statusOf('/shop')]).toEqual([503, 200]);
      await eventually(() => eventsOf('everywhere', 'edge')).toEqual(['Normal ResourcesSynced']);
      expect(await cluster.kubectl('describe', 'apisixroute/orders')).toMatch(
        /Normal +ResourcesSynced .* gw-controller/,
      );

      await cluster.apply(route('broken'), secret('adas', { key: 'another' }));
      await eventually(() => conditionOf('apisixroute/broken')).toMatchObject({
        status: 'True',
        observedGeneration: 2,
      });
      await eventually(() => statusOf('/orders', withKey('another'))).toBe(200);

      const addresses = [{ hostname: 'lb.example.com' }];
      const patch = (value, ...more) =>
        cluster.kubectl('patch', 'service/gw-gateway', '-n', 'edge', '-p', JSON.stringify(value), ...more);
      await patch({ spec: { type: 'LoadBalancer' } });
      await patch({ status: { loadBalancer: { ingress: addresses } } }, '--subresource=status');
      await eventually(async () => (await cluster.get('ingress/shop')).status.loadBalancer.ingress).toEqual(addresses);

      // These addresses get no request.
      const slice = (ready) => ({
        apiVersion: 'discovery.k8s.io/v1',
        kind: 'EndpointSlice',
        metadata: { name: 'pods-1', labels: { 'kubernetes.io/service-name': 'pods' } },
        addressType: 'IPv4',
        ports: [{ name: 'http', port: 8080 }],
        endpoints: [{ addresses: ['192.0.2.1'] }, { addresses: ['192.0.2.2'], conditions: { ready } }],
      });
      const hosts = async () =>
        (await gw.admin.get('/upstreams?name=pods')).json.list[0]?.value.nodes.map(({ host }) => host);
      await cluster.apply(service('pods'), slice(false), route('unvisited', { backend: 'pods' }));
      await eventually(hosts).toEqual(['192.0.2.1']);
      await cluster.apply(slice(true));
      await eventually(hosts).toEqual(['192.0.2.1', '192.0.2.2']);
      expect(replica.log()).not.toMatch(/cannot (follow|hold|write|read|sync)|adas-key/);

      await cluster.kubectl('delete', 'crd', 'apisixroutes.apisix.apache.org');
      await eventually(() => statusOf('/orders')).toBe(404);
      await cluster.kubectl('create', '-f', `${CHART}/crds/apisixroutes.yaml`);
      await eventually(() => cluster.apply(route('again')).catch(String)).toContain('created');
      await eventually(() => statusOf('/again')).toBe(200);
    });

    test('keeps to its namespaces, and outlasts a failover and a restart of the API server without a write', async () => {
      const scene = await install({ controller: { namespaces: ['default'] } });
      const { cluster, startReplica, statusOf, revision, eventsOf } = scene;
      await cluster.apply(route('orders'), route('elsewhere', { namespace: 'other' }));
      const first = await startReplica();
      await eventually(() => eventsOf('orders')).toHaveLength(1);
      const [second, before] = [await startReplica(), await revision()];
      expect([await statusOf('/orders'), await statusOf('/elsewhere')]).toEqual([200, 404]);
      expect(second.log()).not.toContain('leading');

      first.child.kill('SIGTERM');
      expect(await once(first.child, 'exit')).toEqual([0, null]);
      await eventually(second.log).toContain('leading');
      expect(first.log() + second.log()).not.toContain('cannot');

      await cluster.kill();
      await eventually(second.log).toContain('lost the lease');
      expect(await statusOf('/orders')).toBe(200);
      await cluster.start();
      await cluster.apply(route('later'));
      await eventually(() => statusOf('/later')).toBe(200);
      expect([await revision(), await eventsOf('orders')]).toEqual([before + 1, ['Normal ResourcesSynced']]);
    });
  },
);
