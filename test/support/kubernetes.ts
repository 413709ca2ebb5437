// A stand-in for the Kubernetes API server, after the API conventions: discovery, paged lists, watches with bookmarks,
// expired versions, conflicts and the status subresource. It allows what the chart's RBAC does, and nothing else.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { APISIX_GROUP, KUBE_KINDS } from '../../gateway/kubernetes/objects.ts';
import { mergePatch } from '../../src/json.ts';
import { tempFile } from './folders.ts';
import { startHttp } from './upstreams.ts';

const KINDS = {
  ...KUBE_KINDS,
  Lease: { group: 'coordination.k8s.io', versions: ['v1'], plural: 'leases' },
  Event: { group: '', versions: ['v1'], plural: 'events' },
};
const PATH = /^\/(?:api|apis\/([^/]+))(?:\/([^/]+))?(?:\/namespaces\/([^/]+))?(?:\/([^/]+))?(?:\/([^/]+))?(\/status)?$/;
const failure = (code, message) => [code, { kind: 'Status', apiVersion: 'v1', status: 'Failure', message, code }];
const keyOf = (kind, namespace, name) => `${kind} ${KINDS[kind].isClusterWide ? '' : namespace}/${name}`;
const content = ({ metadata: _, status: __, ...rest }) => rest;

function isAllowed({ verb, kind, isStatus }) {
  if (isStatus) return verb === 'patch' && (kind === 'Ingress' || KINDS[kind].group === APISIX_GROUP);
  const verbs = { Lease: ['get', 'update', 'create'], Event: ['create'], Service: ['list', 'watch', 'get'] };
  return (verbs[kind] ?? ['list', 'watch']).includes(verb);
}

function selects({ kind, namespace, query }, object) {
  const [field, unwanted] = query.get('fieldSelector')?.split('!=') ?? [];
  const isInScope = object.kind === kind && (!namespace || object.metadata.namespace === namespace);
  return isInScope && (!field || object[field] !== unwanted);
}

/** `crds` has the served version of each CRD that is installed; by default, all are, in their newest. */
export async function startKubernetes({ crds } = {}) {
  const objects = new Map();
  const watches = new Set();
  const pages = new Map();
  const served = (kind) => (crds && KINDS[kind].group === APISIX_GROUP ? crds[kind] : KINDS[kind].versions[0]);
  let [history, version, oldestVersion] = [[], 1, 1];

  function publish(type, written) {
    const object = { ...written, metadata: { ...written.metadata, resourceVersion: String(++version) } };
    history.push({ type, object });
    for (const watch of watches) if (selects(watch.call, object)) watch.send({ type, object });
    return object;
  }

  function store(written) {
    const { kind, metadata } = written;
    const namespace = KINDS[kind].isClusterWide ? undefined : (metadata.namespace ?? 'default');
    const key = keyOf(kind, namespace, metadata.name);
    const before = objects.get(key);
    const isSame = before && isDeepStrictEqual(content(before), content(written));
    const generation = (before?.metadata.generation ?? 0) + (isSame ? 0 : 1);
    const object = publish(before ? 'MODIFIED' : 'ADDED', {
      status: before?.status,
      ...written,
      metadata: { ...metadata, namespace, uid: before?.metadata.uid ?? randomUUID(), generation },
    });
    objects.set(key, object);
    return object;
  }

  function discover(wanted) {
    const installed = Object.keys(KINDS).filter((kind) => KINDS[kind].group === APISIX_GROUP && served(kind));
    const found = installed.filter((kind) => !wanted || served(kind) === wanted);
    if (found.length === 0) return failure(404, 'the server could not find the requested resource');
    if (wanted) return [200, { resources: found.map((kind) => ({ name: KINDS[kind].plural, kind })) }];
    return [200, { versions: [...new Set(found.map(served))].map((version) => ({ version })) }];
  }

  function list(call) {
    const token = call.query.get('continue');
    const snapshot = token
      ? pages.get(token)
      : { version, rest: [...objects.values()].filter((object) => selects(call, object)) };
    if (!snapshot) return failure(410, 'The provided continue parameter is too old');
    const limit = Number(call.query.get('limit') ?? Number.POSITIVE_INFINITY);
    const next = snapshot.rest.length > limit ? randomUUID() : undefined;
    if (next) pages.set(next, { ...snapshot, rest: snapshot.rest.slice(limit) });
    const items = snapshot.rest.slice(0, limit).map(({ kind: _, apiVersion: __, ...item }) => item);
    return [200, { metadata: { resourceVersion: String(snapshot.version), continue: next }, items }];
  }

  function watch(call, response) {
    const from = Number(call.query.get('resourceVersion'));
    const open = { call, response, send: (event) => open.isSilent || response.write(`${JSON.stringify(event)}\n`) };
    response.writeHead(200, { 'content-type': 'application/json' }).flushHeaders();
    if (from < oldestVersion) {
      open.send({ type: 'ERROR', object: failure(410, `too old resource version: ${from}`)[1] });
      return void response.end();
    }
    for (const event of history)
      if (Number(event.object.metadata.resourceVersion) > from && selects(call, event.object)) open.send(event);
    const end = () => open.isSilent || (watches.delete(open) && response.end());
    const timer = setTimeout(end, 1000 * Number(call.query.get('timeoutSeconds') ?? 1800));
    watches.add(open);
    response.on('close', () => {
      watches.delete(open);
      clearTimeout(timer);
    });
  }

  function write({ verb, kind, namespace, name }, body) {
    const before = objects.get(keyOf(kind, namespace, name ?? body.metadata.name));
    if (kind === 'Event' && (body.involvedObject.namespace ?? 'default') !== namespace)
      return failure(422, 'involvedObject.namespace: does not match event.namespace');
    if (verb === 'create') return before ? failure(409, 'already exists') : [201, store(body)];
    if (!before) return failure(404, `${name} not found`);
    if ((body.metadata?.resourceVersion ?? before.metadata.resourceVersion) !== before.metadata.resourceVersion)
      return failure(
        409,
        'the object has been modified; please apply your changes to the latest version and try again',
      );
    return [200, store(verb === 'update' ? body : { ...before, status: mergePatch(before.status, body.status) })];
  }

  function answer(call, body, response) {
    const { verb, kind, namespace, name } = call;
    if (!call.plural) return discover(call.version);
    if (!kind || served(kind) !== call.version) return failure(404, 'the server could not find the requested resource');
    if (!isAllowed(call)) return failure(403, `${call.user} cannot ${verb} ${call.plural}`);
    if (verb === 'list') return list(call);
    if (verb === 'watch') return watch(call, response);
    if (verb !== 'get') return write(call, JSON.parse(body));
    const object = objects.get(keyOf(kind, namespace, name));
    return object ? [200, object] : failure(404, `${name} not found`);
  }

  const server = await startHttp(async (request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://kubernetes');
    const [, group = '', version, namespace, plural, name, status] = PATH.exec(pathname) ?? [];
    const kind = Object.keys(KINDS).find((each) => KINDS[each].group === group && KINDS[each].plural === plural);
    const reading = name ? 'get' : query.has('watch') ? 'watch' : 'list';
    const verb = { GET: reading, POST: 'create', PUT: 'update', PATCH: 'patch' }[request.method];
    const user = request.headers.authorization?.replace('Bearer ', '');
    const call = { user, verb, kind, version, namespace, plural, name, isStatus: Boolean(status), query };
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString() || '{}';
    cluster.calls.push(call);
    const forced = await cluster.intercept(call);
    if (forced === 'drop') return void response.destroy();
    if (forced === 429 && cluster.retryAfter) response.setHeader('retry-after', cluster.retryAfter);
    const [code, value] = forced ? failure(forced, 'as the test wants') : (answer(call, body, response) ?? []);
    if (code) response.writeHead(code, { 'content-type': 'application/json' }).end(JSON.stringify(value));
  });

  const cluster = Object.assign(server, {
    calls: [],
    /** The header that goes with a forced 429. */
    retryAfter: undefined,
    /** May give a status to answer a call with, `drop`, or a promise that holds it up. */
    intercept: (_call) => undefined,
    apply: (...manifests) => manifests.flat().map(store),
    get: (kind, name, namespace = 'default') => objects.get(keyOf(kind, namespace, name)),
    all: (kind) => [...objects.values()].filter((object) => object.kind === kind),
    delete(kind, name, namespace = 'default') {
      const object = publish('DELETED', cluster.get(kind, name, namespace));
      objects.delete(keyOf(kind, namespace, name));
      return object;
    },
    /** Sends an event that changes nothing here. */
    publish,
    bookmark() {
      const object = { metadata: { resourceVersion: String(version) } };
      for (const { call, send } of watches)
        if (call.query.has('allowWatchBookmarks')) send({ type: 'BOOKMARK', object });
    },
    /** Forgets the history, so that a watch from before now gets 410. */
    compact() {
      [history, oldestVersion] = [[], version];
      pages.clear();
    },
    endWatches() {
      for (const { response } of watches) response.end();
      watches.clear();
    },
    dropWatches() {
      for (const { response } of watches) response.destroy();
      watches.clear();
    },
    /** The open watches stay open, and say nothing more. */
    silenceWatches() {
      for (const open of watches) open.isSilent = true;
    },
    kubeconfigFor: (user) =>
      tempFile(
        'kubeconfig',
        JSON.stringify({
          clusters: [
            { name: 'test', cluster: { server: `http://${server.address}`, 'insecure-skip-tls-verify': true } },
          ],
          users: [{ name: user, user: { token: user } }],
          contexts: [{ name: 'test', context: { cluster: 'test', user } }],
          'current-context': 'test',
        }),
      ),
  });
  return cluster;
}
