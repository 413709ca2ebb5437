// One spelling for all the ways of writing the same object, so that only real differences count as drift.
import { formatAddress } from '../address.ts';
import { isObject, type JsonObject, valueAt, withValueAt } from '../json.ts';
import { withoutTimestamps } from '../resources/diff.ts';
import type { ResourceRef } from '../resources/keys.ts';
import { kinds } from '../resources/kinds.ts';
import { nodesOf } from '../resources/nodes.ts';
import { objectSchema, type Plugins } from '../resources/object-schema.ts';
import { referencesOf } from '../resources/references.ts';
import type { Upstream } from '../resources/schemas/upstream.ts';
import { MASK, withPrivateKeysMasked } from '../resources/secrets.ts';
import { withoutDefaults } from '../schema/defaults.ts';

/** What an object says beyond its id, its timestamps and what APISIX reads out of a certificate. */
export function ownFields({ kind }: ResourceRef, value: JsonObject): JsonObject {
  const { idField = 'id', parentField = 'id' } = kinds[kind];
  const derived = ['id', idField, parentField, ...(kind === 'ssl' ? ['validity_start', 'validity_end'] : [])];
  const own = Object.fromEntries(Object.entries(withoutTimestamps(value)).filter(([name]) => !derived.includes(name)));
  return isObject(own.upstream) ? { ...own, upstream: withoutTimestamps(own.upstream) } : own;
}

/** A gateway never gives a private key back, and APISIX leaves a certificate's out altogether. */
export function withKeysMasked({ kind }: ResourceRef, value: JsonObject): JsonObject {
  return withPrivateKeysMasked(kind, kind === 'ssl' ? { ...value, key: value.key ?? MASK } : value);
}

export function normalise(ref: ResourceRef, written: JsonObject, plugins: Plugins): JsonObject {
  let value: unknown = withShortLists(ref, withKeysMasked(ref, ownFields(ref, written)));
  for (const { path } of referencesOf(ref, value)) {
    if (typeof valueAt(value, path) === 'number') value = withValueAt(value, path, String(valueAt(value, path)));
  }
  const upstreamPath = ref.kind === 'upstream' ? [] : ['upstream'];
  const nodes = nodesAsMap(valueAt(value, upstreamPath));
  if (nodes) value = withValueAt(value, [...upstreamPath, 'nodes'], nodes);
  for (const [name, conf] of Object.entries(written.plugins ?? {}))
    value = withValueAt(value, ['plugins', name], withOneSwitch(conf));

  const fields = Object.entries(withoutDefaults([objectSchema(ref, plugins)], value) as JsonObject);
  return Object.fromEntries(
    fields.filter(([name, field]) => name === 'upstream' || name === 'nodes' || !isEmpty(field)),
  );
}

/** `uris: [/a]` is `uri: /a`, and methods have no order. */
function withShortLists({ kind }: ResourceRef, value: JsonObject): JsonObject {
  const fields = Object.entries(value).map(([name, field]) => {
    if (!Array.isArray(field)) return [name, field];
    if (name === 'methods') return [name, field.toSorted()];
    const one = name.slice(0, -1);
    const isOne = /^(uri|host|remote_addr|sni)s$/.test(name) && field.length === 1 && !(one in value);
    return isOne && kinds[kind].schema.properties?.[one] ? [one, field[0]] : [name, field];
  });
  return Object.fromEntries(fields);
}

function isEmpty(value: unknown): boolean {
  return typeof value === 'object' && value !== null && Object.keys(value).length === 0;
}

/** Nothing where a list says more than a map can. */
function nodesAsMap(upstream: unknown): JsonObject | undefined {
  const written = valueAt(upstream, ['nodes']);
  if (
    !written ||
    (Array.isArray(written) && written.some((node) => valueAt(node, ['priority']) || valueAt(node, ['metadata'])))
  )
    return undefined;
  try {
    const nodes = nodesOf(upstream as Upstream);
    const map = Object.fromEntries(nodes.map((node) => [formatAddress(node), node.weight]));
    return Object.keys(map).length === nodes.length ? map : undefined;
  } catch {
    // Validation will say what is wrong with them.
    return undefined;
  }
}

/** `disable: true` is `_meta.disable`, and `false` says nothing. */
function withOneSwitch(conf: unknown): unknown {
  if (!isObject(conf)) return isEmpty(conf) ? {} : conf;
  const { disable: old, _meta = {}, ...own } = conf;
  if (!isObject(_meta)) return conf;
  const { disable = old, ...meta } = _meta;
  const kept = disable ? { ...meta, disable } : meta;
  return isEmpty(kept) ? own : { ...own, _meta: kept };
}
