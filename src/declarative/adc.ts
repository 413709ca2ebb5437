// ADC's nested format, flattened into APISIX's objects, under ids made from their names.
import { hash } from 'node:crypto';
import { isObject, type JsonObject, type Path } from '../json.ts';
import type { KindName } from '../resources/kinds.ts';

/** An object as a file has it, before it is given a key. */
export interface Written {
  readonly kind: KindName;
  /** For a credential, its consumer. */
  readonly scope?: string;
  readonly value: JsonObject;
  readonly at: Path;
  /** Where a field of `value` is written, if not under its own name. */
  readonly fieldAt?: (field: Path) => Path;
}

export type Refuse = (at: Path, message: string) => void;

const sha1 = (...names: unknown[]): string => hash('sha1', names.join('.'));

/** ADC writes global rules and plugin metadata as a map from plugin names. */
export function fromPluginMap(kind: KindName, map: JsonObject, at: Path): Written[] | undefined {
  if (kind !== 'global_rule' && kind !== 'plugin_metadata') return undefined;
  // More likely a list entry that has lost its dash.
  if ('id' in map || 'plugins' in map) return undefined;
  return Object.entries(map).map(([id, conf]) =>
    kind === 'global_rule'
      ? { kind, value: { id, plugins: { [id]: conf ?? {} } }, at: [...at, id], fieldAt: (field) => field.slice(2) }
      : { kind, value: { ...(conf as JsonObject), id }, at: [...at, id] },
  );
}

/** An entry in APISIX's own form comes back as it is. */
export function flatten({ kind, value, at }: Written, refuse: Refuse): Written[] {
  const nested = (field: string): Written[] => {
    const items = value[field] ?? [];
    if (!Array.isArray(items) || !items.every(isObject))
      refuse([...at, field], `\`${field}\` must be a list of objects. Start each entry with "- ".`);
    return (Array.isArray(items) ? items : []).flatMap((item, index) =>
      isObject(item)
        ? [
            {
              kind,
              value: described(field === 'credentials' ? item : labelledLike(value, item)),
              at: [...at, field, index],
            },
          ]
        : [],
    );
  };
  const idFrom = ({ value: own, at: place }: Pick<Written, 'value' | 'at'>, ...names: unknown[]): unknown => {
    if (own.id === undefined && own.name === undefined) refuse(place, 'this needs a `name` or an `id`.');
    return own.id ?? sha1(...names, own.name ?? place.join());
  };

  if (kind === 'service' && ['routes', 'stream_routes', 'upstreams', 'path_prefix'].some((field) => field in value)) {
    const {
      routes: _,
      stream_routes: __,
      upstreams: ___,
      path_prefix = '',
      strip_path_prefix,
      ...service
    } = described(value);
    const id = idFrom({ value, at });
    const prefix = String(path_prefix).replace(/\/$/, '');
    const member = (each: Written, ownKind: KindName, more: JsonObject): Written => ({
      ...each,
      kind: ownKind,
      value: { ...each.value, id: idFrom(each, value.name ?? id), ...more },
    });
    return [
      {
        kind,
        at,
        value: { ...service, id, ...(strip_path_prefix === true && prefix && stripping(prefix, service, at, refuse)) },
      },
      ...nested('upstreams').map((upstream) => member(upstream, 'upstream', {})),
      ...nested('routes').map((route) => member(route, 'route', { service_id: id, ...prefixed(route.value, prefix) })),
      ...nested('stream_routes').map((route) => member(route, 'stream_route', { service_id: id })),
    ];
  }
  if (kind === 'consumer' && 'credentials' in value) {
    const { credentials: _, ...consumer } = described(value);
    const credentials = nested('credentials').map((each): Written => {
      const { type, config = {}, ...rest } = each.value;
      const own = {
        ...rest,
        id: idFrom(each, consumer.username),
        ...(type !== undefined && { plugins: { [String(type)]: config } }),
      };
      const fieldAt = (field: Path): Path =>
        type !== undefined && field[0] === 'plugins' ? ['config', ...field.slice(2)] : field;
      return { kind: 'credential', scope: String(consumer.username), value: own, at: each.at, fieldAt };
    });
    return [{ kind, at, value: consumer }, ...credentials];
  }
  if (kind === 'consumer_group' && 'consumers' in value) {
    const { consumers: _, ...group } = described(value);
    const id = idFrom({ value, at });
    const members = nested('consumers').flatMap((each) =>
      flatten({ ...each, kind: 'consumer', value: { ...each.value, group_id: id } }, refuse),
    );
    return [{ kind, at, value: { plugins: {}, ...group, id } }, ...members];
  }
  if (kind === 'ssl' && 'certificates' in value) {
    const { certificates: _, ...ssl } = described(value);
    const [first, ...more] = nested('certificates').map((each) => each.value);
    const extra = more.length > 0 && {
      certs: more.map(({ certificate }) => certificate),
      keys: more.map(({ key }) => key),
    };
    const fieldAt = (field: Path): Path => (/^(cert|key)s?$/.test(String(field[0])) ? ['certificates'] : field);
    return [
      {
        kind,
        at,
        fieldAt,
        value: { id: sha1(String(ssl.snis)), ...ssl, cert: first?.certificate, key: first?.key, ...extra },
      },
    ];
  }
  return [{ kind, at, value: kind === 'service' || kind === 'consumer' ? described(value) : value }];
}

/** ADC has `description` for `desc`, and lets a label have several values. */
function described({ description, ...value }: JsonObject): JsonObject {
  const { labels, upstream } = value;
  const flat = (label: unknown): unknown => (Array.isArray(label) ? JSON.stringify(label) : label);
  return {
    ...value,
    ...(description !== undefined && { desc: description }),
    ...(isObject(labels) && {
      labels: Object.fromEntries(Object.entries(labels).map(([name, label]) => [name, flat(label)])),
    }),
    ...(isObject(upstream) && { upstream: described(upstream) }),
  };
}

/** So that a selector which covers the holder also prunes what was nested in it. */
function labelledLike({ labels }: JsonObject, item: JsonObject): JsonObject {
  const own = item.labels ?? {};
  return isObject(labels) && isObject(own) ? { ...item, labels: { ...labels, ...own } } : item;
}

function prefixed({ uri, uris }: JsonObject, prefix: string): JsonObject {
  return {
    ...(typeof uri === 'string' && { uri: prefix + uri }),
    ...(prefix && Array.isArray(uris) && { uris: uris.map((each) => `${prefix}${each}`) }),
  };
}

function stripping(prefix: string, { plugins }: JsonObject, at: Path, refuse: Refuse): JsonObject {
  const own = isObject(plugins) ? plugins : {};
  if ('proxy-rewrite' in own)
    refuse([...at, 'strip_path_prefix'], 'this needs proxy-rewrite for itself. Strip the prefix there instead.');
  return { plugins: { ...own, 'proxy-rewrite': { regex_uri: [`^${prefix.replace(/\W/g, '\\$&')}/?(.*)`, '/$1'] } } };
}
