// Joins a stream route with its service.
import { describeError } from '../../src/errors.ts';
import { describeRef } from '../../src/resources/keys.ts';
import type { Refusal } from '../pipeline/rule-view.ts';
import type { ServedStreamRoute } from '../pipeline/stream/stream-rules.ts';
import type { CompiledObject, CompiledObjects } from './compiled-objects.ts';

type Route = CompiledObject<'stream_route'>;
type Service = CompiledObject<'service'> | undefined;

const NO_XRPC: Refusal = { status: 503, cause: 'gw lacks xRPC' };

const linked = new WeakMap<Route, { readonly service: Service; readonly served: ServedStreamRoute }>();

export function servedStreamRoute(objects: CompiledObjects, id: string): ServedStreamRoute | undefined {
  const route = objects.byKind.stream_route.get(id);
  if (!route) return undefined;
  const service = route.refusal ? undefined : objects.referenced('service', route.value.service_id, 503);
  const known = linked.get(route);
  if (known && known.service === service) return known.served;
  const served = link(id, route, service);
  linked.set(route, { service, served });
  return served;
}

function link(id: string, route: Route, service: Service): ServedStreamRoute {
  const info = {
    id,
    name: route.value.name?.toString(),
    serviceId: route.value.service_id?.toString(),
    serviceName: service?.value.name?.toString(),
  };
  const refusing = (refusal: Refusal): ServedStreamRoute => ({ ...info, plugins: [], upstream: undefined, refusal });
  if (route.refusal) return refusing(route.refusal);
  if (route.value.protocol) return refusing(NO_XRPC);
  if (service?.refusal) return refusing(service.refusal);
  try {
    const plugins = new Map([...(service?.compiled.streamPlugins() ?? []), ...route.compiled.plugins]);
    return {
      ...info,
      plugins: [...plugins.values()].sort((a, b) => b.priority - a.priority),
      upstream: route.compiled.upstream ?? service?.compiled.upstream,
    };
  } catch (error) {
    const name = describeRef({ kind: 'service', id: String(info.serviceId) });
    return refusing({ status: 503, cause: `${name} is invalid for a stream route: ${describeError(error)}` });
  }
}
