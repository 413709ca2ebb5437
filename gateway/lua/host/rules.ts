// What Lua may know of the rules: the request's route and consumer, credentials, metadata and schemas.
import { canonicalJson, isObject } from '../../../src/json.ts';
import { InvalidValue } from '../../../src/schema/problems.ts';
import type { Schema } from '../../../src/schema/types.ts';
import { forgetSchema, withDefaults } from '../../../src/schema/validate.ts';
import { toBytes } from '../../http/bytes.ts';
import type { ConsumerInfo } from '../../sdk/request-context.ts';
import { schemaFromLua } from '../schemas.ts';
import type { Host, Scope } from '../scope.ts';
import { asText, failed, fromJson, type LuaValue, toJson } from '../values.ts';

const MAX_CACHED_SCHEMAS = 256;
const schemas = new Map<string, Schema>();
const versions = new WeakMap<object, number>();
let lastVersion = 0;

/** Stands in for `modifiedIndex`, by which plugins key their caches. */
function versionOf(value: object): number {
  if (!versions.has(value)) versions.set(value, ++lastVersion);
  return versions.get(value) as number;
}

function describeConsumer({ username, groupId, labels }: ConsumerInfo, conf?: unknown): LuaValue {
  return fromJson({ username, consumer_name: username, group_id: groupId, labels, auth_conf: conf });
}

const CTX_FIELDS: Readonly<Record<string, (scope: Scope) => LuaValue>> = {
  route_id: ({ context }) => context.route?.id,
  route_name: ({ context }) => fromJson(context.route?.name),
  service_id: ({ context }) => context.route?.serviceId,
  service_name: ({ context }) => fromJson(context.route?.serviceName),
  consumer_name: ({ context }) => context.consumer?.username,
  consumer_group_id: ({ context }) => context.consumer?.groupId,
  consumer: ({ context: { consumer } }) => consumer && describeConsumer(consumer),
  upstream_id: ({ context }) => context.upstreamId ?? fromJson(context.route?.value.upstream_id),
  conf_type: () => 'route',
  conf_id: ({ context }) => context.route?.id ?? '',
  conf_version: ({ handlerId }) => handlerId,
  matched_route: ({ context: { route } }) =>
    route && { value: fromJson({ id: route.id, ...route.value }), modifiedIndex: versionOf(route.value) },
  curr_req_matched({ context }) {
    const { pattern, method, host } = context;
    const parameters = pattern?.names.map((name) => [name, context.pathParameter(name)]) ?? [];
    return pattern && { ...Object.fromEntries(parameters), _path: pattern.uri, _method: method, _host: host };
  },
};

function schemaOf(table: LuaValue): Schema {
  const key = canonicalJson(toJson(table));
  const schema = schemas.get(key) ?? schemaFromLua(toJson(table));
  if (schemas.size >= MAX_CACHED_SCHEMAS) {
    for (const old of schemas.values()) forgetSchema(old);
    schemas.clear();
  }
  schemas.set(key, schema);
  return schema;
}

export const ruleFunctions: Host = {
  /** Beyond APISIX's own fields, what other plugins have left, such as `jwt_auth_payload`. */
  ctx_field(scope, key) {
    const name = String(key);
    return Object.hasOwn(CTX_FIELDS, name) ? CTX_FIELDS[name]?.(scope) : fromJson(scope.context.locals.get(name));
  },
  slot: ({ optionalRequest }) => optionalRequest?.slot,
  set_external_user({ context }, user) {
    context.locals.set('external_user', toJson(user));
  },
  set_upstream_id({ context }, id) {
    context.upstreamId = id === undefined ? undefined : asText(id, 'ctx.upstream_id');
  },

  /** Returns the value with its defaults. */
  check_schema(_, schema, value) {
    const checked = schemaOf(schema);
    const isEmptyTable = isObject(value) && Object.keys(value).length === 0;
    try {
      return [fromJson(withDefaults(checked, isEmptyTable && checked.type === 'array' ? [] : toJson(value)))];
    } catch (error) {
      if (error instanceof InvalidValue) return failed(toBytes(error.message));
      throw error;
    }
  },
  plugin_attr: ({ state }, name) => fromJson(state.services.attributesOf(asText(name, "the plugin's name"))),
  plugin_metadata({ state }, name) {
    const value = state.services.metadataOf(asText(name, "the plugin's name"));
    return isObject(value) ? { value: fromJson({ id: name, ...value }), modifiedIndex: versionOf(value) } : undefined;
  },

  find_credential({ state }, plugin, identifier, field) {
    const indexed = state.services.identifyingFieldOf(String(plugin));
    if (field !== indexed)
      throw new Error(
        `gw finds ${String(plugin)}'s consumers by ${indexed}, the first required field of its consumer_schema, not by ${String(field)}`,
      );
    const found = state.services.findCredential(String(plugin), asText(identifier, 'the key'));
    return found && describeConsumer(found.consumer, found.conf);
  },
  find_consumer({ state }, username) {
    const found = state.services.findConsumer(asText(username, "the consumer's name"));
    return found && describeConsumer(found.consumer);
  },
  /** By the credential, where there is one: it adds a header of its own. */
  authenticate({ state: { services }, context }, username, plugin, identifier) {
    const identity =
      plugin === undefined
        ? services.findConsumer(asText(username, "the consumer's name"))
        : services.findCredential(String(plugin), String(identifier));
    if (!identity) throw new Error(`there is no consumer ${String(username)}`);
    context.authenticate(identity);
  },
};
