import { describe, expect, test } from 'vitest';
import { APISIX_GROUP, KUBE_KINDS } from '../../gateway/kubernetes/objects.ts';
import { CHART, decoded, valuesFlag } from '../deploy/chart.ts';
import { tempFile } from '../support/folders.ts';
import { lacksApiServer, startApiServer } from '../support/kube-apiserver.ts';
import { lacks } from '../support/programs.ts';

const ACCOUNT = 'system:serviceaccount:edge:gw-controller';

/** A cluster whose namespace `edge` enforces the `restricted` Pod Security level. */
async function startCluster() {
  const cluster = await startApiServer();
  for (const name of ['edge', 'shop', 'bank']) await cluster.kubectl('create', 'namespace', name);
  await cluster.kubectl('label', 'namespace', 'edge', 'pod-security.kubernetes.io/enforce=restricted');
  const helm = async (...args) => (await cluster.run('helm', '--namespace=edge', ...args)).stdout;
  const get = (...args) => cluster.get('--namespace=edge', ...args);
  return {
    ...cluster,
    helm,
    get,
    install: (values = {}) => helm('install', 'gw', CHART, valuesFlag(values)),
    upgrade: (values) => helm('upgrade', 'gw', CHART, '--reset-values', valuesFlag(values)),
    key: async () => decoded(await get('secret', 'gw-admin')).admin,
    /** The level is enforced on pods, and nothing here makes them from a Deployment. */
    async createPodOf(deployment, name) {
      const { metadata, spec } = (await get('deployment', deployment)).spec.template;
      return cluster.apply({ apiVersion: 'v1', kind: 'Pod', metadata: { ...metadata, name, namespace: 'edge' }, spec });
    },
  };
}

/** Each line is `NAMESPACE VERB RESOURCE [SUBRESOURCE]`, with `*` for all namespaces. Gives those that are allowed. */
async function allowed(cluster, account, lines) {
  const granted = [];
  for (const line of lines) {
    const [namespace, verb, resource, subresource = ''] = line.split(' ');
    const scope = namespace === '*' ? '--all-namespaces' : `--namespace=${namespace}`;
    const question = ['auth', 'can-i', verb, resource, `--subresource=${subresource}`, scope, `--as=${account}`];
    const { stdout } = await cluster.run('kubectl', ...question).catch((refusal) => refusal);
    expect(stdout, line).toMatch(/^(yes|no)\b/);
    if (stdout.startsWith('yes')) granted.push(line);
  }
  return granted;
}

/** Every right that the controller has in a namespace, beyond those of any account. */
async function rightsIn(cluster, namespace) {
  const rightsOf = async (account) => {
    const review = { apiVersion: 'authorization.k8s.io/v1', kind: 'SelfSubjectRulesReview', spec: { namespace } };
    const file = tempFile('review.json', JSON.stringify(review));
    const answer = await cluster.kubectl('create', '-f', file, '-o', 'json', '--validate=false', `--as=${account}`);
    return JSON.parse(answer).status.resourceRules.flatMap(({ verbs, apiGroups, resources, resourceNames = [] }) =>
      verbs.flatMap((verb) => resources.map((resource) => `${verb} ${apiGroups}/${resource} ${resourceNames}`.trim())),
    );
  };
  const common = await rightsOf('system:serviceaccount:edge:nobody');
  return new Set((await rightsOf(ACCOUNT)).filter((right) => !common.includes(right)));
}

const rightsOver = (kinds) =>
  kinds.flatMap(({ group, plural }) => [
    `list ${group}/${plural}`,
    `watch ${group}/${plural}`,
    ...(group === APISIX_GROUP || plural === 'ingresses' ? [`patch ${group}/${plural}/status`] : []),
  ]);
const CLUSTER_RIGHTS = rightsOver(Object.values(KUBE_KINDS).filter(({ isClusterWide }) => isClusterWide));
const WATCHING_RIGHTS = [...rightsOver(Object.values(KUBE_KINDS)), 'create /events'];
const OWN_RIGHTS = [
  'create /events',
  'create coordination.k8s.io/leases',
  'get coordination.k8s.io/leases gw-controller',
  'update coordination.k8s.io/leases gw-controller',
  'get /services gw-gateway',
];

describe.skipIf(lacksApiServer() || lacks('helm'))('the chart, on a real API server', () => {
  test('installs, keeps its key over upgrades, and leaves only the rules behind', async () => {
    const cluster = await startCluster();
    const notes = await cluster.install();
    const key = await cluster.key();
    expect(key).toMatch(/^\w{40}$/);
    expect(notes + (await cluster.helm('get', 'values', 'gw', '--all'))).not.toContain(key);
    const keyCommand = /GW_ADMIN_KEY=\$\((.*)\)/.exec(notes)[1];
    expect((await cluster.run('sh', '-c', keyCommand)).stdout).toBe(key);
    for (const name of ['gw-gateway', 'gw-controller'])
      expect(await cluster.createPodOf(name, `${name}-plain`)).toContain('created');

    const customKinds = Object.values(KUBE_KINDS).filter(({ group }) => group === APISIX_GROUP);
    const installed = await cluster.kubectl('get', 'crds', '-o', 'jsonpath={.items[*].spec.names.plural}');
    expect(installed.split(' ').sort()).toEqual(customKinds.map(({ plural }) => plural).sort());
    await cluster.kubectl('apply', '--server-side', '--force-conflicts', '-f', `${CHART}/crds`);

    const generations = async () =>
      Object.fromEntries(
        (await cluster.get('deployments')).items.map(({ metadata }) => [metadata.name, metadata.generation]),
      );
    await cluster.upgrade({});
    expect([await cluster.key(), await generations()]).toEqual([key, { 'gw-gateway': 1, 'gw-controller': 1 }]);
    await cluster.upgrade({ plugins: ['cors'] });
    expect([await cluster.key(), await generations()]).toEqual([key, { 'gw-gateway': 2, 'gw-controller': 1 }]);
    await cluster.upgrade({ admin: { credentials: { admin: 'a-key-that-was-given' } } });
    expect([await cluster.key(), await generations()]).toEqual([
      'a-key-that-was-given',
      { 'gw-gateway': 3, 'gw-controller': 2 },
    ]);

    await cluster.helm('uninstall', 'gw');
    const kinds = 'deploy,svc,cm,secret,sa,pvc,role,rolebinding,clusterrole,clusterrolebinding,ingressclass';
    const left = await cluster.kubectl('get', kinds, '-A', '--selector=app.kubernetes.io/instance=gw', '-o', 'name');
    expect(left).toBe('persistentvolumeclaim/gw-data');
    const claim = await cluster.get('pvc', 'gw-data');
    expect(claim.metadata.deletionTimestamp).toBeUndefined();
    await cluster.install();
    expect((await cluster.get('pvc', 'gw-data')).metadata.uid).toBe(claim.metadata.uid);
    expect(await cluster.key()).not.toBe(key);
  });

  test('upgrades to etcd with every option, and back', async () => {
    const cluster = await startCluster();
    await cluster.install();
    await cluster.upgrade({
      replicaCount: 3,
      etcd: {
        host: ['https://etcd:2379'],
        auth: { user: 'gw', secretName: 'login' },
        tls: { caSecretName: 'ca', certSecretName: 'client' },
      },
      gateway: {
        ...{ type: 'LoadBalancer', externalTrafficPolicy: 'Local', loadBalancerSourceRanges: ['192.0.2.0/24'] },
        http: { nodePort: 30080 },
        stream: { tcp: [{ containerPort: 9100, servicePort: 53 }], udp: [{ containerPort: 9100, servicePort: 53 }] },
      },
      admin: { networkPolicy: { enabled: true, from: [{ namespaceSelector: { matchLabels: { team: 'ops' } } }] } },
      metrics: { enabled: true },
      ...{
        imagePullSecrets: [{ name: 'login' }],
        nodeSelector: { pool: 'edge' },
        tolerations: [{ operator: 'Exists' }],
      },
      controller: { replicaCount: 2, ingressClass: { isDefault: true } },
    });
    const { ports } = (await cluster.get('service', 'gw-gateway')).spec;
    expect(ports.map(({ protocol, port }) => `${protocol} ${port}`).sort()).toEqual([
      'TCP 443',
      'TCP 53',
      'TCP 80',
      'UDP 53',
    ]);
    expect(ports[0].nodePort).toBe(30080);
    expect(await cluster.createPodOf('gw-gateway', 'on-etcd')).toContain('created');
    await cluster.kubectl('create', 'ingress', 'classless', '--namespace=edge', '--rule=/=shop:80');
    expect((await cluster.get('ingress', 'classless')).spec.ingressClassName).toBe('gw');

    await cluster.upgrade({ gateway: { type: 'ClusterIP' }, securityContext: { allowPrivilegeEscalation: true } });
    expect((await cluster.get('deployment', 'gw-gateway')).spec.strategy).toEqual({ type: 'Recreate' });
    await expect(cluster.createPodOf('gw-gateway', 'loosened')).rejects.toThrow('violates PodSecurity');
  });

  test('gives the controller the rights that it needs and no more, and the gateway none', async () => {
    const cluster = await startCluster();
    await cluster.install();
    expect(await rightsIn(cluster, 'bank')).toEqual(new Set(WATCHING_RIGHTS));
    expect(await rightsIn(cluster, 'edge')).toEqual(new Set([...WATCHING_RIGHTS, ...OWN_RIGHTS]));
    const always = ['* watch ingressclasses', 'shop patch ingresses status', 'edge update leases/gw-controller'];
    const unfiltered = ['* list secrets', 'bank list secrets', 'edge list secrets'];
    const never = ['shop patch ingresses', 'shop create pods', 'edge update leases/other', 'shop create leases'];
    const questions = [...always, ...unfiltered, ...never];
    expect(await allowed(cluster, ACCOUNT, questions)).toEqual([...always, ...unfiltered]);
    expect(await allowed(cluster, 'system:serviceaccount:edge:gw-gateway', questions)).toEqual([]);

    await cluster.upgrade({ controller: { namespaces: ['shop'] } });
    expect(await rightsIn(cluster, 'shop')).toEqual(new Set(WATCHING_RIGHTS));
    expect(await rightsIn(cluster, 'bank')).toEqual(new Set(CLUSTER_RIGHTS));
    expect(await rightsIn(cluster, 'edge')).toEqual(new Set([...CLUSTER_RIGHTS, ...OWN_RIGHTS]));
    expect(await allowed(cluster, ACCOUNT, questions)).toEqual(always);

    await cluster.upgrade({ controller: { namespaces: ['edge'], leaderElection: false, publishService: false } });
    expect(await rightsIn(cluster, 'edge')).toEqual(new Set(WATCHING_RIGHTS));
    expect(await rightsIn(cluster, 'shop')).toEqual(new Set(CLUSTER_RIGHTS));
  });
});
