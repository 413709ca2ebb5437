import { type KindName, kindNames, kinds } from '../../../src/resources/kinds.ts';
import { maskSecrets, metadataSecretPaths, urlPasswordPaths } from '../../../src/resources/secrets.ts';
import { runInSlices, sorted } from '../../base/time-slices.ts';
import type { Reply } from '../../http/reply.ts';
import type { StoredObject } from '../../rules/catalog.ts';
import type { Rules } from '../../rules/rules.ts';
import type { HealthMonitor } from '../../upstream/health/monitor.ts';
import { refuseRebinding } from '../access.ts';
import { type AdminOptions, answerReload } from '../admin-api.ts';
import { AdminError, type AdminHandler, type AdminReply, type AdminRequest, ok } from '../admin-request.ts';
import { listed, longReply } from '../long-reply.ts';
import { dump } from './dumps.ts';

const DUMPED: readonly KindName[] = ['route', 'service', 'upstream', 'plugin_metadata'];
const HEALTH_SOURCES = ['routes', 'services', 'upstreams', 'stream_routes'];
const NOT_FOUND = new AdminError(404, '404 Not Found').reply;

export interface ControlOptions {
  readonly rules: Rules;
  readonly monitor: HealthMonitor;
  readonly reloadPlugins: AdminOptions['reloadPlugins'];
  /** Takes the paths that are not under /v1. */
  readonly otherwise: AdminHandler;
}

/** APISIX's control API: a view of this gateway that cannot change its rules, and asks for no key. */
export function createControlApi({ rules, monitor, reloadPlugins, otherwise }: ControlOptions): AdminHandler {
  const { registry, telemetry } = rules.environment;

  function present(object: StoredObject): object {
    if (object.kind !== 'plugin_metadata') return dump(object, registry);
    const plugin = registry.plugins.get(object.id) ?? registry.stream.plugins.get(object.id);
    const marked = [...metadataSecretPaths(plugin?.metadataSchema), ...urlPasswordPaths(object.kind, object.value)];
    return { ...maskSecrets(object.value, plugin ? marked : [[]]), id: object.id };
  }

  function health([source, id]: readonly string[]): AdminReply {
    if (source === undefined) return longReply(listed(monitor.describe()));
    if (!HEALTH_SOURCES.includes(source)) throw new AdminError(400, `invalid src type ${source}`);
    const checker = monitor.describe().find(({ name }) => name === `/apisix/${source}/${id}`);
    if (!checker) throw new AdminError(404, `no checker for ${source}[${id}]`);
    return ok(checker);
  }

  function schemas(): Reply {
    return ok({
      main: Object.fromEntries(kindNames.map((kind) => [kind, kinds[kind].schema])),
      plugins: registry.describe(),
      stream_plugins: registry.stream.describe(),
    });
  }

  function fromPlugin(path: string): Reply | Promise<Reply> {
    const endpoints = [...registry.plugins.values()].map(({ controlEndpoints }) => controlEndpoints?.[path]);
    return endpoints.find(Boolean)?.({ node: telemetry.sink.node }) ?? NOT_FOUND;
  }

  async function dumpAll(kind: KindName): Promise<AdminReply> {
    const byAge = await runInSlices(sorted([...rules.catalog.all(kind)], (a, b) => a.createdIndex - b.createdIndex));
    return longReply(listed(byAge, present));
  }

  function answer({ method, segments }: AdminRequest): AdminReply | Promise<AdminReply> {
    const [, name, ...rest] = segments;
    if (method === 'PUT' && name === 'plugins' && rest.join() === 'reload') return answerReload(reloadPlugins);
    if (method !== 'GET') return NOT_FOUND;
    if (name === 'healthcheck') return health(rest);
    if (name === 'schema') return schemas();
    const kind = DUMPED.find((dumped) => name === (rest.length === 0 ? `${dumped}s` : dumped));
    if (!kind) return fromPlugin(`/${segments.join('/')}`);
    if (rest.length === 0) return dumpAll(kind);
    const id = rest.join('/');
    const object = rules.catalog.get({ kind, id });
    if (!object) throw new AdminError(404, `${kinds[kind].label}[${id}] not found`);
    return ok(present(object));
  }

  return async (request) => {
    if (request.segments[0] !== 'v1') return otherwise(request);
    try {
      refuseRebinding(request);
      return await answer(request);
    } catch (error) {
      if (error instanceof AdminError) return error.reply;
      throw error;
    }
  };
}
