// How each kind is summed up in a list.
import { valueAt } from '../json.ts';
import type { KindName, Resources } from './kinds.ts';
import { isPluginDisabled } from './plugin-edits.ts';
import type { Route } from './schemas/routing.ts';
import type { Upstream } from './schemas/upstream.ts';
import { withPasswordMasked } from './secrets.ts';

export type Columns<Value> = Readonly<Record<string, (value: Value) => unknown>>;

export function describeNodes({ nodes = {}, service_name }: Upstream): string {
  const addresses = Array.isArray(nodes)
    ? nodes.map(({ host, port }) => (port ? `${host}:${port}` : host))
    : Object.keys(nodes);
  return service_name ?? addresses.join(',');
}

const NAME = ({ name }: { name?: string }) => name;
const STATUS = ({ status }: { status?: number }) => (status === 0 ? 'off' : 'on');
const PLUGINS = ({ plugins }: { plugins?: object }) =>
  Object.entries(plugins ?? {}).map(([name, conf]) => (isPluginDisabled(conf) ? `${name}(off)` : name));

function UPSTREAM({
  upstream,
  upstream_id,
  service_id,
}: Pick<Route, 'upstream' | 'upstream_id' | 'service_id'>): string {
  if (upstream_id !== undefined) return `upstream/${upstream_id}`;
  if (upstream) return describeNodes(upstream);
  return service_id === undefined ? '' : `service/${service_id}`;
}

const COLUMNS: { readonly [K in KindName]: Columns<Resources[K]> } = {
  route: {
    NAME,
    URI: ({ uri, uris }) => uris ?? uri,
    HOST: ({ host, hosts }) => hosts ?? host ?? '*',
    METHODS: ({ methods }) => (methods?.length ? methods : '*'),
    UPSTREAM,
    PLUGINS,
    STATUS,
  },
  service: { NAME, HOST: ({ hosts }) => hosts ?? '*', UPSTREAM, PLUGINS },
  upstream: {
    NAME,
    NODES: describeNodes,
    TYPE: ({ type = 'roundrobin' }) => type,
    SCHEME: ({ scheme = 'http' }) => scheme,
    CHECKS: ({ checks }) => Object.keys(checks ?? {}),
  },
  consumer: { GROUP: ({ group_id }) => group_id, PLUGINS, DESCRIPTION: ({ desc }) => desc },
  credential: { NAME, PLUGINS },
  consumer_group: { NAME, PLUGINS },
  plugin_config: { NAME, PLUGINS },
  global_rule: { PLUGINS },
  plugin_metadata: { FIELDS: (value) => Object.keys(value).filter((field) => field !== 'id') },
  ssl: {
    SNI: ({ sni, snis }) => snis ?? sni,
    TYPE: ({ type = 'server' }) => type,
    MTLS: ({ client }) => (client ? 'yes' : 'no'),
    STATUS,
  },
  stream_route: {
    NAME,
    PORT: ({ server_port }) => server_port ?? '*',
    SNI: ({ sni }) => sni,
    CLIENT: ({ remote_addr }) => remote_addr ?? '*',
    UPSTREAM,
    PLUGINS,
  },
  secret: {
    URI: (value) =>
      withPasswordMasked(
        String(value.uri ?? value.endpoint_url ?? valueAt(value, ['auth_config', 'entries_uri']) ?? ''),
      ),
    PREFIX: ({ prefix }) => prefix,
  },
  proto: { NAME, DESCRIPTION: ({ desc }) => desc },
  graphql_cost_decoration: {
    FIELD: ({ field_path }) => field_path,
    ADD: ({ add_value }) => add_value,
    MULTIPLY: ({ mul_value }) => mul_value,
  },
};

export function headingsOf(kind: KindName): string[] {
  return Object.keys(COLUMNS[kind]);
}

export function cellsOf(kind: KindName, value: unknown): string[] {
  return Object.values(COLUMNS[kind] as Columns<unknown>).map((cell) => {
    try {
      return String(cell(value) ?? '');
    } catch {
      // Another writer to etcd can store anything.
      return '?';
    }
  });
}
