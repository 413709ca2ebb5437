// ADC's nested format, flattened into APISIX's objects, under ids made from their names.
import { hash } from 'node:crypto';
import { isObject, type JsonObject, type Path, valueAt } from '../json.ts';
import type { KindName } from '../resources/kinds.ts';

/** An object as a file has it, before it is given a key. */
export interface FileEntry {
  readonly kind: KindName;
  /** For a credential, its consumer. */
  readonly scope?: string;
  readonly value: JsonObject;
  readonly at: Path;
  /** Where a field of `value` is written, if not under its own name. */
  readonly fieldAt?: (field: Path) => Path;
}

export type Refuse = (at: Path, message: string) => void;

const REWRITER = 'proxy-rewrite';

const sha1 = (...names: unknown[]): string => hash('sha1', names.join('.'));

/** ADC writes global rules and plugin metadata as a map from plugin names. */
export function fromPluginMap(kind: KindName, map: JsonObject, at: Path): FileEntry[] | undefined {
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
export function flatten(entry: FileEntry, refuse: Refuse, warn: Refuse = () => {}): FileEntry[] {
  const { kind, value, at } = entry;
  const has = (...fields: string[]): boolean => fields.some((field) => field in value);
  if (kind === 'service' && has('routes', 'stream_routes', 'upstreams', 'path_prefix', 'strip_path_prefix'))
    return flatService(entry, refuse, warn);
  if (kind === 'consumer' && has('credentials')) return flatConsumer(entry, refuse);
  if (kind === 'consumer_group' && has('consumers')) return flatGroup(entry, refuse);
  if (kind === 'ssl' && has('certificates')) return [flatSsl(entry, refuse)];
  return [{ kind, at, value: kind === 'service' || kind === 'consumer' ? described(value) : value }];
}

function flatService(entry: FileEntry, refuse: Refuse, warn: Refuse): FileEntry[] {
  const { kind, value, at } = entry;
  const {
    routes: _,
    stream_routes: __,
    upstreams: ___,
    path_prefix = '',
    strip_path_prefix,
    ...service
  } = described(value);
  const id = idOf(entry, refuse);
  const prefix = String(path_prefix).replace(/\/$/, '');
  if (strip_path_prefix !== undefined && typeof strip_path_prefix !== 'boolean')
    refuse([...at, 'strip_path_prefix'], '`strip_path_prefix` must be true or false.');
  const stripped = strip_path_prefix === true ? prefix : '';
  const strip = (holder: JsonObject, place: Path): JsonObject =>
    stripping(stripped, holder, (message) => warn([...place, 'plugins', REWRITER], message));
  const members = (field: string, ownKind: KindName, more: (own: Nested) => JsonObject): FileEntry[] =>
    nested(entry, field, refuse).map((each) => ({
      kind: ownKind,
      at: each.at,
      value: { ...each.value, id: idOf(each, refuse, value.name ?? id), ...more(each) },
    }));
  return [
    { kind, at, value: { ...service, id, ...strip(service, at) } },
    ...members('upstreams', 'upstream', () => ({})),
    ...members('routes', 'route', ({ value: route, at: place }) => ({
      service_id: id,
      ...prefixed(route, prefix),
      ...(hasRewriter(route) && strip(route, place)),
    })),
    ...members('stream_routes', 'stream_route', () => ({ service_id: id })),
  ];
}

function flatConsumer(entry: FileEntry, refuse: Refuse): FileEntry[] {
  const { credentials: _, ...consumer } = described(entry.value);
  const credentials = nested(entry, 'credentials', refuse).map((each): FileEntry => {
    const { type, config = {}, ...rest } = each.value;
    const value = {
      ...rest,
      id: idOf(each, refuse, consumer.username),
      ...(type !== undefined && { plugins: { [String(type)]: config } }),
    };
    const fieldAt = (field: Path): Path =>
      type !== undefined && field[0] === 'plugins' ? ['config', ...field.slice(2)] : field;
    return { kind: 'credential', scope: String(consumer.username), value, at: each.at, fieldAt };
  });
  return [{ ...entry, value: consumer }, ...credentials];
}

function flatGroup(entry: FileEntry, refuse: Refuse): FileEntry[] {
  const { consumers: _, ...group } = described(entry.value);
  const id = idOf(entry, refuse);
  const members = nested(entry, 'consumers', refuse).flatMap(({ value, at }) =>
    flatten({ kind: 'consumer', at, value: { ...value, group_id: id } }, refuse),
  );
  return [{ ...entry, value: { plugins: {}, ...group, id } }, ...members];
}

function flatSsl(entry: FileEntry, refuse: Refuse): FileEntry {
  const { certificates: _, ...ssl } = described(entry.value);
  const [first, ...more] = nested(entry, 'certificates', refuse).map(({ value }) => value);
  const extra = more.length > 0 && {
    certs: more.map(({ certificate }) => certificate),
    keys: more.map(({ key }) => key),
  };
  return {
    ...entry,
    value: { id: sha1(String(ssl.snis)), ...ssl, cert: first?.certificate, key: first?.key, ...extra },
    fieldAt: (field) => (/^(cert|key)s?$/.test(String(field[0])) ? ['certificates'] : field),
  };
}

type Nested = Pick<FileEntry, 'value' | 'at'>;

function nested({ value, at }: FileEntry, field: string, refuse: Refuse): Nested[] {
  const items = value[field] ?? [];
  if (!Array.isArray(items) || !items.every(isObject))
    refuse([...at, field], `\`${field}\` must be a list of objects. Start each entry with "- ".`);
  return (Array.isArray(items) ? items : []).flatMap((item, index) => {
    if (!isObject(item)) return [];
    return { value: described(field === 'credentials' ? item : labelledLike(value, item)), at: [...at, field, index] };
  });
}

function idOf({ value, at }: Nested, refuse: Refuse, ...holders: unknown[]): unknown {
  if (value.id === undefined && value.name === undefined) refuse(at, 'this needs a `name` or an `id`.');
  return value.id ?? sha1(...holders, value.name ?? at.join());
}

/** ADC has `description` for `desc`, and lets a label have several values. */
export function described({ description, ...value }: JsonObject): JsonObject {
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

/** A route's own proxy-rewrite replaces its service's, so it has to strip the prefix too. */
export function hasRewriter({ plugins }: JsonObject): boolean {
  return isObject(plugins) && REWRITER in plugins;
}

/** The `plugins` that also take `prefix` off the path. Nothing if there is no prefix, or the path is rewritten anyway. */
export function stripping(prefix: string, { plugins }: JsonObject, warn: (message: string) => void): JsonObject {
  const own = plugins ?? {};
  const rewrite = valueAt(own, [REWRITER]) ?? {};
  if (!prefix || !isObject(own) || !isObject(rewrite)) return {};
  const rival = ['uri', 'regex_uri'].find((field) => field in rewrite);
  if (rival) {
    warn(`\`strip_path_prefix\` has no effect here: ${REWRITER}'s \`${rival}\` decides the path, and sees the prefix.`);
    return {};
  }
  const regex_uri = [`^${prefix.replace(/\W/g, '\\$&')}/?(.*)`, '/$1'];
  return { plugins: { ...own, [REWRITER]: { ...rewrite, regex_uri } } };
}
