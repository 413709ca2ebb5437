// A controller in this process, between a stand-in cluster and a gateway, and the manifests that its tests use.
import { expect, onTestFinished } from 'vitest';
import { createLog } from '../../gateway/base/log.ts';
import { Controller } from '../../gateway/kubernetes/controller/controller.ts';
import { loadKubeconfig } from '../../gateway/kubernetes/controller/kubeconfig.ts';
import { DEFAULT_OPTIONS } from '../../gateway/kubernetes/options.ts';
import { KEY, startGateway } from './gateway.ts';
import { send } from './http.ts';
import { startKubernetes } from './kubernetes.ts';
import { startEcho, startHttp } from './upstreams.ts';

const NEVER = 3_600_000;
const QUICK = {
  leaseRetry: 60,
  fastRetry: 20,
  slowRetry: 200,
  discovery: 100,
  statusPause: 0,
  resync: NEVER,
  probe: NEVER,
};

export const soon = (read) => expect.poll(read, { interval: 10 });

/** Stands before an Admin API and keeps the writes, such as `PUT routes/1`. `intercept` is as the cluster's. */
export async function startAdminSpy(adminUrl) {
  const server = await startHttp(async (request, response) => {
    const { method, url, headers } = request;
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    const call = { method, key: url.replace('/apisix/admin/', ''), body, socket: request.socket };
    const forced = await spy.intercept(call);
    if (forced === 'drop' || request.socket.destroyed) return void response.destroy();
    if (forced) return void response.writeHead(forced, { server: 'APISIX' }).end('{"error_msg":"as the test wants"}');
    const answer = await send(spy.target, url, { method, headers, body, agent: undefined }).catch(() => undefined);
    if (!answer) return void response.destroy();
    if (['PUT', 'DELETE'].includes(method))
      (answer.status < 300 ? spy.writes : spy.refused).push(`${method} ${call.key}`);
    response.writeHead(answer.status, { server: answer.headers.server }).end(answer.text);
  });
  const spy = Object.assign(server, {
    target: adminUrl,
    adminUrl: `http://${server.address}`,
    writes: [],
    refused: [],
    intercept: (_call) => undefined,
  });
  onTestFinished(spy.close);
  return spy;
}

export async function startController(cluster, { adminUrl }, { user = 'controller', timings, ...options } = {}) {
  const logged = [];
  const controller = await Controller.start({
    kubeconfig: loadKubeconfig({ kubeconfig: cluster.kubeconfigFor(user) }),
    gateway: { url: adminUrl, key: KEY },
    translation: DEFAULT_OPTIONS,
    namespaces: [],
    lease: { namespace: 'ingress', name: 'gw' },
    electsLeader: true,
    listen: { host: '127.0.0.1', port: 0 },
    timings: { ...QUICK, ...timings },
    log: createLog('info', (line) => logged.push(line)),
    ...options,
  });
  onTestFinished(() => controller.stop());
  const get = (path) => send(`http://127.0.0.1:${controller.address.port}`, path);
  async function metric(name) {
    const line = (await get('/metrics')).text.split('\n').find((each) => each.startsWith(`gw_controller_${name} `));
    return Number(line?.split(' ').at(-1) ?? 0);
  }
  return {
    get,
    metric,
    log: () => logged.join(''),
    stop: () => controller.stop(),
    /** Waits until `count` whole resyncs have begun and ended. */
    async resyncs(count) {
      const before = await metric('resyncs_total');
      await soon(() => metric('resyncs_total')).toBeGreaterThan(before + count);
    },
  };
}

/** A cluster with the Service `web`, which is `echo`, and a gw behind a spy. `start` adds a controller. */
export async function startScene(clusterOptions = {}) {
  const [cluster, gw, echo] = await Promise.all([startKubernetes(clusterOptions), startGateway(), startEcho('web')]);
  onTestFinished(() => Promise.all([cluster.close(), gw.close(), echo.close()]));
  const admin = await startAdminSpy(gw.adminUrl);
  cluster.apply(service('web'), endpoints('web', echo.port));
  return {
    cluster,
    gw,
    echo,
    admin,
    start: (options) => startController(cluster, admin, options),
    statusOf: async (path, options) => (await gw.request(path, options)).status,
    conditionOf: (name, kind = 'ApisixRoute') => cluster.get(kind, name).status?.conditions?.at(-1),
    eventsOf: (name) =>
      cluster
        .all('Event')
        .filter(({ involvedObject }) => involvedObject.name === name)
        .map(({ type, reason }) => `${type} ${reason}`),
  };
}

export const service = (name, namespace = 'default') => ({
  apiVersion: 'v1',
  kind: 'Service',
  metadata: { name, namespace },
  spec: { ports: [{ name: 'http', port: 80 }] },
});

export const endpoints = (name, port, namespace = 'default') => ({
  apiVersion: 'v1',
  kind: 'Endpoints',
  metadata: { name, namespace },
  subsets: [{ addresses: [{ ip: '127.0.0.1' }], ports: [{ name: 'http', port }] }],
});

export const secret = (name, values, more = {}) => ({
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name },
  data: Object.fromEntries(Object.entries(values).map(([key, value]) => [key, btoa(value)])),
  ...more,
});

export const custom = (kind, name, spec, namespace = 'default') => ({
  apiVersion: 'apisix.apache.org/v2',
  kind,
  metadata: { name, namespace },
  spec,
});

/** An ApisixRoute for `/NAME`. */
export function route(name, { backend = 'web', namespace, ...rule } = {}) {
  const backends = [{ serviceName: backend, servicePort: 80 }];
  return custom(
    'ApisixRoute',
    name,
    { http: [{ name: 'main', match: { paths: [`/${name}`] }, backends, ...rule }] },
    namespace,
  );
}

export const plugin = (name, config) => ({ name, enable: true, config });

export const consumer = (name, keyAuth) => custom('ApisixConsumer', name, { authParameter: { keyAuth } });

export const ingress = (name, ingressClassName = 'apisix') => ({
  apiVersion: 'networking.k8s.io/v1',
  kind: 'Ingress',
  metadata: { name },
  spec: {
    ingressClassName,
    rules: [
      {
        http: {
          paths: [{ path: `/${name}`, pathType: 'Exact', backend: { service: { name: 'web', port: { number: 80 } } } }],
        },
      },
    ],
  },
});
