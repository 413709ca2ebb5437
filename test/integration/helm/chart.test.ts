import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { freePort } from '../../../scripts/free-port.js';
import { VERSION } from '../../../src/version.ts';
import { CHART, decoded, helm, render } from '../../deploy/chart.ts';
import { startGatewayPod } from '../../deploy/pod.ts';
import { certificate } from '../../support/certificates.ts';
import { startEtcd } from '../../support/daemons.ts';
import { adminClient, send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const [KEY, VIEWER] = ['a"b\'c:#{{x}}$(y)${{Z}}\\0123', 'viewer-0123456789'];
const ETCD = { host: ['https://etcd:2379'] };

describe.skipIf(lacks('helm'))('the rendered chart', () => {
  test('passes helm lint --strict', async () => {
    expect(await helm('lint', '--strict', CHART)).toContain('0 chart(s) failed');
  });

  test('by default, runs one locked-down gateway on a volume, and its controller', async () => {
    const { gateway, controller, config, find } = await render();
    for (const { pod, container } of [gateway, controller]) {
      expect(pod.spec.securityContext).toMatchObject({ runAsNonRoot: true, runAsUser: 1000 });
      expect(container).toMatchObject({
        image: `gw:${VERSION}`,
        securityContext: { readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
        resources: { requests: { cpu: expect.any(String), memory: expect.any(String) } },
      });
    }
    expect(gateway).toMatchObject({ replicas: 1, strategy: { type: 'Recreate' } });
    expect(gateway.pod.spec).toMatchObject({ automountServiceAccountToken: false, terminationGracePeriodSeconds: 25 });
    expect(gateway.pod.spec.volumes).toContainEqual({ name: 'data', persistentVolumeClaim: { claimName: 'gw-data' } });
    expect(['gw-gateway', 'gw-admin'].map((name) => find('Service', name).spec.type)).toEqual([
      'NodePort',
      'ClusterIP',
    ]);
    expect([config.apisix.status.ip, config.deployment.admin.admin_listen.ip]).toEqual(['0.0.0.0', '0.0.0.0']);
    expect(config.deployment.admin.allow_admin).toEqual(['0.0.0.0/0', '::/0']);
    expect(controller.container.env[0]).toEqual({ name: 'GW_ADMIN_URL', value: 'http://gw-admin.edge.svc:9180' });
    expect(controller.container.args.join(' ')).toBe(
      'k8s controller --ingress-class=gw --ingress-class=apisix --owner=default --lease=edge/gw-controller ' +
        '--listen=0.0.0.0:9190 --publish-service=edge/gw-gateway --log-level=info',
    );
  });

  test.each([
    {
      name: 'several replicas on etcd',
      values: { replicaCount: 3, etcd: ETCD },
      has: { gateway: { replicas: 3, strategy: { type: 'RollingUpdate', rollingUpdate: { maxUnavailable: 0 } } } },
      adds: ['PodDisruptionBudget'],
      drops: ['PersistentVolumeClaim'],
    },
    {
      name: "a claim and a Secret of the user's",
      values: { persistence: { existingClaim: 'mine' }, admin: { credentials: { secretName: 'mine' } } },
      has: {
        gateway: { pod: { spec: { volumes: [{}, { persistentVolumeClaim: { claimName: 'mine' } }, {}] } } },
        controller: { container: { env: [{}, { valueFrom: { secretKeyRef: { name: 'mine', key: 'admin' } } }] } },
      },
      drops: ['PersistentVolumeClaim', 'Secret'],
    },
    {
      name: 'no controller',
      values: { controller: { enabled: false }, admin: { allow: { ipList: ['127.0.0.1'] } } },
      has: { controller: undefined },
      drops: ['ClusterRole', 'ClusterRoleBinding', 'IngressClass', 'Role', 'RoleBinding'],
    },
    {
      name: 'a tuned controller, on IPv6',
      values: {
        listenAddress: '::',
        controller: {
          ...{ namespaces: ['a', 'b'], leaderElection: false, publishService: false, resyncSeconds: 1000000 },
          ingressClass: { name: 'edge', create: false, isDefault: true, aliases: [] },
        },
      },
      has: {
        controller: {
          strategy: { type: 'Recreate' },
          container: {
            args: [
              ...['k8s', 'controller', '--namespace=a', '--namespace=b', '--ingress-class=edge', '--without-class'],
              ...['--owner=default', '--lease=edge/gw-controller', '--no-leader-election', '--resync=1000000'],
              ...['--listen=[::]:9190', '--log-level=info'],
            ],
          },
        },
      },
      drops: ['IngressClass'],
    },
    {
      name: 'a longer shutdown, and an image by digest',
      values: { shutdownDelaySeconds: 30, image: { repository: 'r.example/gw', digest: `sha256:${'a'.repeat(64)}` } },
      has: {
        gateway: {
          pod: { spec: { terminationGracePeriodSeconds: 50 } },
          container: {
            image: `r.example/gw@sha256:${'a'.repeat(64)}`,
            lifecycle: { preStop: { exec: { command: ['sleep', '30'] } } },
          },
        },
      },
    },
    {
      name: 'streams, and more configuration',
      values: {
        gateway: { tls: { enabled: false }, stream: { tcp: [9100, { containerPort: 9101, tls: true }], udp: [9100] } },
        config: { apisix: { ssl: { fallback_sni: 'a' } }, plugin_attr: { redirect: { https_port: 8443 } } },
      },
      has: {
        config: {
          apisix: {
            ssl: { enable: false, fallback_sni: 'a' },
            stream_proxy: { tcp: [9100, { addr: 9101, tls: true }], udp: [9100] },
          },
          plugin_attr: { redirect: { https_port: 8443 } },
        },
      },
    },
    {
      name: 'monitoring',
      values: { metrics: { enabled: true, serviceMonitor: { enabled: true } } },
      has: { config: { plugin_attr: { prometheus: { enable_export_server: true } } } },
      adds: ['ServiceMonitor'],
    },
  ])('takes $name', async ({ values, has, adds = [], drops = [] }) => {
    const [usual, chart] = await Promise.all([render(), render(values)]);
    const onlyIn = (one, other) =>
      [...new Set(one.objects.map(({ kind }) => kind))].filter((kind) => other.all(kind).length === 0).sort();
    expect(chart).toMatchObject(has);
    expect({ adds: onlyIn(chart, usual), drops: onlyIn(usual, chart) }).toEqual({ adds, drops });
  });

  test.each([
    [{ replicaCount: 2 }, 'Set etcd.host'],
    [{ replicas: 2 }, 'replicas'],
    [{ gateway: { type: 'Nodeport' } }, /gateway.type/],
    [{ gateway: { http: { containerPort: 80 } } }, /gateway.http.containerPort/],
    [{ gateway: { stream: { tcp: [9180] } } }, 'TCP port 9180 twice, for tcp-9180 and admin'],
    [{ gateway: { stream: { tcp: [9090] } } }, 'config.apisix.control'],
    [{ gateway: { stream: { tcp: [{ containerPort: 9100, servicePort: 80 }] } } }, 'TCP port 80 twice'],
    [{ admin: { allow: { ipList: ['127.0.0.1/24', '::1'] } } }, 'locks the controller out'],
    [{ admin: { allow: { ipList: [] } } }, /admin.allow.ipList/],
    [{ admin: { allow: { ipList: ['pods'] } } }, /admin.allow.ipList/],
    [{ admin: { credentials: { admin: 'short' } } }, '16 or more'],
    [{ admin: { credentials: { admin: KEY, secretName: 'mine' } } }, 'Keep one'],
    [{ admin: { credentials: { admin: KEY, viewer: KEY } } }, 'Give it another'],
    [{ etcd: { host: ['https://root:pa55@etcd:2379'] } }, 'Use etcd.auth'],
    [{ etcd: { ...ETCD, auth: { user: 'root' } } }, 'both user and secretName'],
    [{ etcd: { tls: { caSecretName: 'ca' } } }, 'etcd.host is empty'],
    [{ etcd: { host: ['http://etcd:2379'], tls: { caSecretName: 'ca' } } }, 'in the clear'],
    [{ controller: { replicaCount: 2, leaderElection: false } }, 'all would write at once'],
    [{ metrics: { serviceMonitor: { enabled: true } } }, 'Set metrics.enabled'],
    [{ config: { deployment: { admin: { admin_key: [{ key: KEY }] } } } }, "config.deployment is the chart's"],
    [{ config: { apisix: { ssl: { enable: false } } } }, 'Use the values under gateway.tls'],
  ])('refuses %j', async (values, message) => {
    await expect(render(values)).rejects.toThrow(message);
  });

  test("keeps users' values as text, and keys in the Secret alone", async () => {
    const text = { odd: 'a: "b"\n---\n{{ fail "c" }} # d', number: '010', word: 'no' };
    const values = {
      admin: { credentials: { admin: KEY, viewer: VIEWER }, annotations: text },
      etcd: { ...ETCD, prefix: `/${text.odd}`, auth: { user: text.odd, secretName: 'no', secretPasswordKey: '1e3' } },
      ...{ podAnnotations: text, podLabels: text, plugins: Object.values(text), extraArgs: Object.values(text) },
      ...{ config: { plugin_attr: { mine: text } }, priorityClassName: 'true', controller: { namespaces: ['007'] } },
    };
    const { objects, gateway, config, find, all } = await render(values, { release: 'yes', namespace: '123' });
    expect(gateway.pod).toMatchObject({
      metadata: { annotations: text, labels: { ...text, 'app.kubernetes.io/instance': 'yes' } },
      spec: { priorityClassName: 'true' },
    });
    expect(gateway.container.args.slice(2)).toEqual(Object.values(text));
    expect(gateway.container.env.at(-1).valueFrom.secretKeyRef).toEqual({ name: 'no', key: '1e3' });
    expect(config).toMatchObject({
      deployment: { etcd: { prefix: `/${text.odd}`, user: text.odd } },
      plugins: Object.values(text),
      plugin_attr: { mine: text },
    });
    expect(find('Service', 'yes-gw-admin').metadata.annotations).toEqual(text);
    expect(new Set(objects.map(({ metadata }) => metadata.namespace))).toEqual(new Set(['123', '007', undefined]));
    expect(decoded(all('Secret')[0])).toEqual({ admin: KEY, viewer: VIEWER });
    expect(JSON.stringify(objects)).not.toMatch(/\\0123|viewer-0123/);
  });

  test('replaces the pods that a change concerns, and no others', async () => {
    const admin = { credentials: { admin: KEY } };
    const changes = [{}, { gateway: { type: 'LoadBalancer' } }, { plugins: ['cors'] }, { admin: {} }];
    const [before, ...after] = await Promise.all(changes.map((change) => render({ admin, ...change })));
    const replaced = (chart) =>
      ['gateway', 'controller'].filter((name) => JSON.stringify(chart[name].pod) !== JSON.stringify(before[name].pod));
    expect(after.map(replaced)).toEqual([[], ['gateway'], ['gateway', 'controller']]);
  });

  test.each([
    { name: 'the controller', enabled: true, peers: ['controller'] },
    { name: 'nobody, without a controller', enabled: false, peers: [] },
  ])('has a NetworkPolicy that opens the Admin port to $name', async ({ enabled, peers }) => {
    const { find } = await render({ controller: { enabled }, admin: { networkPolicy: { enabled: true } } });
    const [open, ...limited] = find('NetworkPolicy', 'gw-gateway').spec.ingress;
    expect(open.ports.map(({ port }) => port)).toEqual([9080, 9443, 7085]);
    expect(limited).toMatchObject(
      peers.map((peer) => ({
        ports: [{ port: 9180 }],
        from: [{ podSelector: { matchLabels: { 'app.kubernetes.io/component': peer } } }],
      })),
    );
  });
});

describe.skipIf(lacks('helm'))('gw, started as the chart says', () => {
  test("serves its Services and probes, takes the controller's key, and drains", async () => {
    await using echo = await startEcho();
    let finish;
    await using slow = await startHttp((_request, response) => {
      finish = () => response.end('finished');
    });
    const pod = await startGatewayPod({
      gateway: { stream: { tcp: [{ containerPort: await freePort(), servicePort: 5432 }] } },
      ...{ metrics: { enabled: true }, accessLog: true },
    });
    expect([await pod.probe('readinessProbe'), await pod.probe('livenessProbe')]).toEqual([200, 200]);
    const { GW_ADMIN_KEY } = pod.envOf(pod.chart.controller.container);
    expect(GW_ADMIN_KEY).toMatch(/^\w{40}$/);
    const [adminUrl, proxyUrl] = [pod.behind('gw-admin', 9180), pod.behind('gw-gateway', 80)];
    expect((await adminClient(adminUrl, 'wrong').get('/routes')).status).toBe(401);
    const admin = adminClient(adminUrl, GW_ADMIN_KEY);
    await admin.put('/routes/1', { uri: '/slow', upstream: slow.config });
    await admin.put('/routes/2', { uri: '/secure', plugins: { redirect: { http_to_https: true } } });
    await admin.put('/stream_routes/1', { upstream: echo.config });

    expect((await send(proxyUrl, '/secure')).headers.location).toBe('https://127.0.0.1/secure');
    expect((await send(pod.behind('gw-gateway', 5432), '/tcp')).json.url).toBe('/tcp');
    expect((await send(pod.behind('gw-metrics', 'metrics'), '/apisix/prometheus/metrics')).text).toContain('node_info');
    expect(existsSync(`${pod.root}/data/data/rules.mdb`)).toBe(true);
    expect(pod.output.stderr).toBe('');

    const inFlight = send(proxyUrl, '/slow');
    await expect.poll(() => finish).toBeDefined();
    const stopped = pod.stop('SIGTERM');
    await expect.poll(() => pod.probe('readinessProbe')).toBe(503);
    expect(await pod.probe('livenessProbe')).toBe(200);
    finish();
    expect([(await inFlight).text, await stopped]).toEqual(['finished', 0]);
    expect(pod.output.stdout).toContain('GET /slow');
    expect(pod.output.stdout + pod.output.stderr).not.toContain(GW_ADMIN_KEY);
  });

  test('honours given keys, the plugin list and ipList', async () => {
    const pod = await startGatewayPod({
      admin: { credentials: { admin: KEY, viewer: VIEWER }, allow: { ipList: ['127.0.0.1/32'] } },
      ...{ plugins: ['cors', 'key-auth'], controller: { enabled: false } },
    });
    const adminUrl = pod.behind('gw-admin', 9180);
    const [admin, viewer] = [KEY, VIEWER].map((key) => adminClient(adminUrl, key));
    const put = async (client, plugin) =>
      (await client.tryPut('/routes/1', { uri: '/', plugins: { [plugin]: {} } })).status;
    expect([await put(admin, 'cors'), await put(admin, 'basic-auth'), await put(viewer, 'cors')]).toEqual([
      201, 400, 401,
    ]);
    expect((await viewer.get('/plugins/list')).json.sort()).toEqual(['cors', 'key-auth']);
    const outsider = { localAddress: '127.0.0.2', headers: { 'x-api-key': KEY } };
    expect((await send(adminUrl, '/apisix/admin/routes', outsider)).status).toBe(403);
  });

  test.skipIf(lacks('etcd') || lacks('openssl'))('shares rules through etcd, with Secrets for all of it', async () => {
    const tls = certificate('localhost');
    const etcd = await startEtcd(tls);
    await etcd.withClient(async (client) => {
      await (await client.user('gw').create(KEY)).addRole(await client.role('root').create());
      await (await client.user('root').create('other')).addRole('root');
      await client.auth.authEnable();
    });
    const values = {
      replicaCount: 2,
      admin: { credentials: { secretName: 'keys', secretAdminKey: 'ops' } },
      etcd: {
        host: [etcd.url],
        auth: { user: 'gw', secretName: 'login' },
        tls: { caSecretName: 'ca', certSecretName: 'client' },
      },
    };
    const secrets = {
      // As `kubectl create secret --from-file` leaves it.
      keys: { ops: `${KEY}\n` },
      login: { password: KEY },
      ca: { 'ca.crt': tls.cert },
      client: { 'tls.crt': tls.cert, 'tls.key': tls.key },
    };
    const [first, second] = [await startGatewayPod(values, secrets), await startGatewayPod(values, secrets)];
    await using echo = await startEcho();
    await adminClient(first.behind('gw-admin', 9180), KEY).put('/routes/1', { uri: '/', upstream: echo.config });
    await expect.poll(async () => (await send(second.behind('gw-gateway', 80), '/')).status).toBe(200);
    expect(second.output.stderr).toBe('');
  });
});
