// APISIX drops a stored object that it finds invalid, so etcd gets each in the spelling that APISIX takes.
import { isDeepStrictEqual } from 'node:util';
import { isEmpty, isObject, type JsonObject, type Path, valueAt, withValueAt } from '../../src/json.ts';
import type { ResourceRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { isDisabled } from '../pipeline/instance.ts';
import { type ConfiguredPlugin, configuredPlugins, pathsOf, upstreamPaths, withNested } from './configured-plugins.ts';
import type { PluginRegistry } from './registry.ts';

/** gw takes these, and APISIX has no place for them. */
const FIELDS_THAT_APISIX_LACKS: Partial<Record<KindName, readonly string[]>> = {
  consumer: ['name'],
  global_rule: ['name', 'desc', 'labels'],
  ssl: ['name', 'validity_start', 'validity_end'],
};

const DESTINATIONS = ['plugins', 'upstream', 'upstream_id', 'service_id', 'script'];
const DEFAULT_TIMEOUT = { connect: 60, send: 60, read: 60 };
const HASH_VARIABLES =
  /^(uri|request_uri|query_string|host|hostname|server_(name|addr)|remote_(addr|port)|mqtt_client_id|arg_[\w-]+)$/;
const BODY_EXPRESSIONS = ['include_req_body_expr', 'include_resp_body_expr'];
/** The fields of plugins that hold a `vars` expression. */
const EXPRESSION = /^(vars|filter|case|match|\w+_expr)$/;

/** What means the same to APISIX as `written` does to gw, as far as there is such a thing. See `apisixRefusals`. */
export function apisixForm(ref: ResourceRef, written: JsonObject, registry: PluginRegistry): JsonObject {
  let value = written;
  const change = (path: Path, next: unknown): void => {
    if (!isDeepStrictEqual(valueAt(value, path), next)) value = withValueAt(value, path, next) as JsonObject;
  };
  const completeTimeout = (holder: Path, inherited?: unknown): void => {
    const timeout = valueAt(value, [...holder, 'timeout']);
    if (isObject(timeout) || isEmpty(timeout))
      change([...holder, 'timeout'], { ...DEFAULT_TIMEOUT, ...Object(inherited), ...Object(timeout) });
  };

  for (const field of FIELDS_THAT_APISIX_LACKS[ref.kind] ?? []) change([field], undefined);
  const plugins = configuredPlugins(ref, written, registry);
  for (const plugin of withNested(plugins, written)) change(plugin.path, pluginForm(plugin));
  for (const path of upstreamPaths(ref, value, plugins)) {
    completeTimeout(path);
    change(path, withHashKey(valueAt(value, path)));
  }
  for (const field of ['vars', 'plugins']) change([field], withTwoOperands(value[field], field === 'vars'));
  if (ref.kind === 'route') {
    completeTimeout([], value.upstream_id === undefined && valueAt(value, ['upstream', 'timeout']));
    // A plugin config alone is not enough there.
    if (DESTINATIONS.every((field) => value[field] === undefined) && value.plugin_config_id) change(['plugins'], {});
    if (value.filter_func === '') change(['filter_func'], undefined);
  }
  if (ref.kind === 'secret' && typeof value.uri === 'string' && !value.uri.includes('://'))
    change(['uri'], `http://${value.uri}`);
  return value;
}

function pluginForm({ conf: written, place, inApisix }: ConfiguredPlugin): JsonObject | undefined {
  if (place !== 'metadata' && isDisabled(written)) {
    // APISIX admits a credential that is switched off, and knows only one spelling of the switch.
    if (place === 'credential') return undefined;
    const { disable: _, ...conf } = written;
    return { ...conf, _meta: { ...Object(written._meta), disable: true } };
  }
  let conf: unknown = written;
  for (const field of inApisix.neverEmpty ?? []) {
    for (const path of pathsOf(conf, field))
      if (isEmpty(valueAt(conf, path))) conf = withValueAt(conf, path, undefined);
  }
  for (const field of inApisix.sets ?? []) {
    const list = valueAt(conf, [field]);
    if (Array.isArray(list)) conf = withValueAt(conf, [field], [...new Set(list)]);
  }
  // A logger's expression is a list of conditions there, so a leading AND or OR needs a list around it.
  for (const field of BODY_EXPRESSIONS) {
    const expression = valueAt(conf, [field]);
    if (Array.isArray(expression) && typeof expression[0] === 'string') conf = withValueAt(conf, [field], [expression]);
  }
  return inApisix.respell?.(conf as JsonObject) ?? (conf as JsonObject);
}

/** APISIX takes any other variable only in a combination. */
function withHashKey(upstream: unknown): unknown {
  if (!isObject(upstream)) return upstream;
  const { type, hash_on = 'vars', key } = upstream;
  const isOther = type === 'chash' && hash_on === 'vars' && typeof key === 'string' && !HASH_VARIABLES.test(key);
  return isOther ? { ...upstream, hash_on: 'vars_combinations', key: `\${${key}}` } : upstream;
}

/** APISIX wants at least two conditions after AND or OR, so a single one is given twice. */
function withTwoOperands(value: unknown, isExpression: boolean): unknown {
  if (isObject(value)) {
    const fields = Object.entries(value).map(([name, field]) => [name, withTwoOperands(field, EXPRESSION.test(name))]);
    return Object.fromEntries(fields);
  }
  if (!Array.isArray(value)) return value;
  const list = value.map((item) => withTwoOperands(item, isExpression));
  const isShort = isExpression && list.length === 2 && /^!?(and|or)$/i.test(String(list[0])) && Array.isArray(list[1]);
  return isShort ? [...list, list[1]] : list;
}
