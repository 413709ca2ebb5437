import { type CacheZone, definePlugin, invalid, type PluginSetup, type RequestContext } from '../../api.ts';
import { compileKeys, compileParts } from './keys.ts';
import { CacheLookup, type Policy } from './lookup.ts';
import { CACHEABLE_METHODS, type Conf, MEMORY_FIELDS, schema } from './schema.ts';

export const proxyCache = definePlugin({
  name: 'proxy-cache',
  priority: 1085,
  category: 'traffic',
  description:
    "Caches the upstream's responses, on disk or in memory. A request is answered from the cache only after " +
    'every other plugin has let it pass. The header `Apisix-Cache-Status` says whether it was a hit. A `PURGE` ' +
    'request removes the cached response for its key, and so does a successful write, such as a `PUT`. ' +
    '[Caching](../caching.md) has the zones, what is kept for how long, and who may get it.',
  example: { cache_strategy: 'memory', cache_zone: 'memory_cache', cache_ttl: 60 },
  dryRun: { unless: 'a fresh response is in the cache, or the method is PURGE' },
  schema,
  declares: { variables: ['upstream_cache_status'] },

  compile(conf, setup) {
    const zone = zoneOf(conf, setup);
    checkFields(conf, setup);
    const anyHolds = (parts: readonly string[] = []): ((context: RequestContext) => boolean) => {
      const valuesOf = compileParts(parts, setup);
      return (context) => valuesOf(context).some((value) => value !== '' && value !== '0');
    };
    const policy: Policy = {
      conf,
      zone,
      keysOf: compileKeys(conf, setup),
      bypasses: anyHolds(conf.cache_bypass),
      refusesToKeep: anyHolds(conf.no_cache),
    };
    return { beforeProxy: (context) => context.intercept('proxy-cache', new CacheLookup(policy, context)) };
  },
});

function zoneOf({ cache_zone: name, cache_strategy: kind }: Conf, { state }: PluginSetup): CacheZone {
  const zone = state.cacheZones.get(name);
  if (zone?.kind === kind) return zone;
  const fitting = [...state.cacheZones].flatMap(([other, { kind: itsKind }]) => (itsKind === kind ? other : []));
  const problem = zone
    ? `a ${zone.kind} zone, while \`cache_strategy\` is ${kind}`
    : 'which is no zone of this gateway';
  const instead = fitting.length > 0 ? `use ${fitting.join(' or ')}, or ` : '';
  throw invalid(
    ['cache_zone'],
    `is ${name}, ${problem}; ${instead}add a ${kind} zone to apisix.proxy_cache.zones in config.yaml`,
  );
}

function checkFields(conf: Conf, { warn }: PluginSetup): void {
  if (conf.cache_key.includes('$request_method'))
    throw invalid(
      ['cache_key'],
      'must not have $request_method, which PURGE could never match; methods are kept apart',
    );
  const never = conf.cache_method.filter((method) => !CACHEABLE_METHODS.includes(method));
  if (never.length > 0) warn(['cache_method'], `has ${never.join(' and ')}, whose responses are never cached`);
  if (conf.cache_strategy === 'memory') return;
  for (const field of MEMORY_FIELDS) {
    if (conf[field] === schema.properties[field].default) continue;
    const instead = field === 'cache_ttl' ? '; on disk, apisix.proxy_cache.cache_ttl in config.yaml applies' : '';
    warn([field], `has no effect unless \`cache_strategy\` is memory${instead}`);
  }
}
