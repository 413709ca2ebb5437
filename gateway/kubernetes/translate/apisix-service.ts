// ApisixService: plugins for the first-form routes to one Service's port.
import { type Path, valueAt } from '../../../src/json.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { searches } from '../object-index.ts';
import { type KubeObject, keyOfObject } from '../objects.ts';
import { ruleName } from '../ownership.ts';
import { SPECS } from '../schemas/specs.ts';
import { numberedPort, sendTo } from './backend.ts';
import type { Backend } from './backend-ref.ts';
import { addPlugins, withScheme } from './older-rewrite.ts';
import { readPlugins, type Shared } from './plugins.ts';
import type { Scope } from './scope.ts';

export function translateService(scope: Scope, object: KubeObject): void {
  const spec = scope.readSpec(SPECS.ApisixService, object);
  if (!spec || scope.errors.length > 0) return;
  const { namespace, name } = scope.subject;
  const draft = scope.draft(scope.refFor('service'), ['spec'], { name: ruleName(namespace, name) });
  const plugins = readPlugins(scope, spec.plugins, ['spec']);
  addPlugins(draft, plugins);
  const at = ['spec', 'upstream'];
  sendTo(scope, draft, [{ backend: withScheme({ namespace, name: spec.upstream, port: spec.port }, plugins), at }], at);
  scope.emit(draft);
}

/** The one for this backend: by its `upstream`, or else by its own name. */
export function findService(scope: Scope, backend: Backend, at: Path): (Shared & { upstream: string }) | undefined {
  const { namespace, name } = backend;
  const port = numberedPort(scope, backend);
  // One whose port cannot be read may be meant for this one.
  const fits = (service: KubeObject | undefined): service is KubeObject => {
    const written = valueAt(service, ['spec', 'port']);
    return service !== undefined && (written === port || typeof written !== 'number');
  };
  const byUpstream = scope.search(searches.servicesFor(namespace, name)).filter(fits);
  const found = byUpstream.length > 0 ? byUpstream : [scope.find('ApisixService', name, namespace)].filter(fits);
  const [service] = found;
  if (!service) return undefined;
  if (found.length > 1) throw invalid(at, `is the backend of ${found.map(keyOfObject).join(' and ')}; keep one`);
  const key = keyOfObject(service);
  if (!scope.isSound(key)) throw invalid(at, `has the plugins of ${key}, which has an error; mend that`);
  const ref = scope.refFor('service', [], { kind: service.kind, namespace, name: service.metadata.name });
  return { object: service, ref, upstream: String(valueAt(service, ['spec', 'upstream'])) };
}
