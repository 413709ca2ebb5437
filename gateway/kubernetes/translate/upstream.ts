// One backend's upstream. Its notes continue a sentence that starts with the field that names the backend.
import { parseAddress } from '../../../src/address.ts';
import type { JsonObject } from '../../../src/json.ts';
import { defaultPort } from '../../../src/resources/nodes.ts';
import type { Upstream } from '../../../src/resources/schemas/upstream.ts';
import { formatProblem, invalid } from '../../../src/schema/problems.ts';
import { objectKey } from '../objects.ts';
import { ruleName } from '../ownership.ts';
import type { ServicePort, Supporting } from '../schemas/built-in.ts';
import { hasLabels, type Node, readyAddresses, toNodes } from './addresses.ts';
import { readUpstreamSpec, type Settings, settingsFor } from './apisix-upstream.ts';
import { DEFAULT_WEIGHT, upstreamRef } from './backend.ts';
import type { Backend } from './backend-ref.ts';
import type { Scope } from './scope.ts';

const NO_SETTINGS: Settings = { fields: {}, tuning: {}, spec: {} };

export function translateBackend(scope: Scope, backend: Backend): void {
  const { namespace, name, port, subset } = backend;
  const draft = (value: JsonObject) =>
    scope.draft(upstreamRef(scope.owner, backend), [], {
      name: ruleName(namespace, name, subset, port),
      ...value,
    });
  const settings = readSettings(scope, backend);
  const destination = settings && scope.attempt([], () => destinationOf(scope, backend, settings));
  const fields = destination && { ...settings.fields, ...destination };
  scope.emit(
    fields && draft({ ...fields, ...settings.tuning, ...backend.overrides }),
    fields && draft({ ...fields, ...backend.overrides }),
    draft({ nodes: [] }),
  );
}

/** The ApisixUpstream reports its own errors. A backend speaks of them only if they leave it without nodes. */
function readSettings(scope: Scope, { namespace, name, port }: Backend): Settings | undefined {
  const key = objectKey('ApisixUpstream', namespace, name);
  const [object] = scope.search(key);
  if (!object && port !== undefined) return NO_SETTINGS;
  const spec = object && readUpstreamSpec(scope, object);
  const settings = spec && settingsFor(scope, spec, typeof port === 'number' ? port : undefined);
  const cause = scope.errors.splice(0).at(-1);
  scope.warnings.length = 0;
  const why = cause ? `where ${formatProblem(cause)}` : 'which is missing; add it';
  if (!settings) scope.errors.push({ path: [], message: `has no nodes: it needs ${key}, ${why}` });
  return settings;
}

function destinationOf(scope: Scope, backend: Backend, settings: Settings): JsonObject {
  const { discovery, externalNodes } = settings.spec;
  if (backend.port !== undefined) return { nodes: toNodes(serviceNodes(scope, backend, settings)) };
  if (discovery)
    return { service_name: discovery.serviceName, discovery_type: discovery.type, discovery_args: discovery.args };
  const key = objectKey('ApisixUpstream', backend.namespace, backend.name);
  if (!externalNodes) throw invalid([], `names ${key}, which has neither \`externalNodes\` nor \`discovery\``);
  const nodes = externalNodes.map(({ type, name, port, weight = DEFAULT_WEIGHT }) => {
    const written = type === 'Service' ? scope.find<Supporting['Service']>('Service', name)?.spec.externalName : name;
    const address = written === undefined ? undefined : parseAddress(written);
    const wanted = type === 'Service' ? 'a Service of the type ExternalName' : 'a host name';
    if (!address) throw invalid([], `names ${key}, whose node ${name} is not ${wanted}`);
    return { host: address.host, port: port ?? address.port ?? defaultPort(settings.fields as Upstream), weight };
  });
  return { nodes: toNodes(nodes) };
}

function serviceNodes(scope: Scope, backend: Backend, { spec: settings }: Settings): Node[] {
  const { namespace, name, subset } = backend;
  const key = objectKey('Service', namespace, name);
  const none = (why: string): Node[] => {
    scope.warn([], `has no nodes: ${why}`);
    return [];
  };
  const service = scope.find<Supporting['Service']>('Service', name);
  if (!service) return none(`${key} is missing`);
  const labels = subset ? settings.subsets?.find((each) => each.name === subset)?.labels : undefined;
  if (subset && !labels) return none(`${objectKey('ApisixUpstream', namespace, name)} has no subset ${subset}`);

  const { type, externalName, clusterIP } = service.spec;
  const port = portOf(service.spec, backend, key);
  if (labels && (type === 'ExternalName' || backend.byClusterIp))
    throw invalid([], 'has a subset, which needs the addresses of pods; leave it or `resolveGranularity` out');
  if (type === 'ExternalName') {
    if (!externalName) throw invalid([], `names ${key}, which has no \`spec.externalName\``);
    const number = (typeof port.targetPort === 'number' && port.targetPort) || port.port;
    return [{ host: externalName.replace(/\.$/, ''), port: number, weight: DEFAULT_WEIGHT }];
  }
  if (backend.byClusterIp) {
    if (clusterIP === 'None') throw invalid([], `names ${key}, which is headless; leave \`resolveGranularity\` out`);
    return clusterIP ? [{ host: clusterIP, port: port.port, weight: DEFAULT_WEIGHT }] : none(`${key} has no clusterIP`);
  }
  const addresses = readyAddresses(scope, service, port);
  if (!addresses) return none(`${key} has neither Endpoints nor an EndpointSlice`);
  return addresses
    .filter((address) => !labels || hasLabels(scope, address, labels))
    .map((address) => ({ ...address, weight: DEFAULT_WEIGHT }));
}

function portOf(
  { ports = [], type }: Supporting['Service']['spec'],
  { port, isUdp }: Backend,
  key: string,
): ServicePort {
  const wanted = isUdp ? 'UDP' : 'TCP';
  const usable = ports.filter(({ protocol = 'TCP' }) => protocol === wanted);
  const found = usable.find((each) => each.port === port || each.name === port);
  if (found) return found;
  if (type === 'ExternalName' && typeof port === 'number') return { port };
  const known = usable.map((each) => (each.name ? `${each.port} (${each.name})` : each.port)).join(', ');
  throw invalid([], `names the ${wanted} port ${port}, which ${key} lacks; it has ${known || 'none'}`);
}
