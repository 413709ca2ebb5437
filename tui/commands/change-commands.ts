// A change as the `gw` command and the Admin API call that make it.
import { createCall, deleteCall, updateCall } from '../../src/client/calls.ts';
import { withSecretsMasked } from '../../src/client/masking.ts';
import type { Call } from '../../src/client/transport.ts';
import { ownFields } from '../../src/declarative/normalise.ts';
import type { Step } from '../../src/declarative/plan.ts';
import { formatPath, isObject, type JsonObject, type Path, tryParseJson, valueAt } from '../../src/json.ts';
import { changedPaths } from '../../src/resources/diff.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import type { Plugins } from '../../src/resources/object-schema.ts';
import { isPluginDisabled, PLUGIN_HOLDERS, withPluginSwitched } from '../../src/resources/plugin-edits.ts';
import { inReadingOrder } from '../../src/resources/reading-order.ts';
import { printable } from '../../src/text/printable.ts';
import type { Command } from './log.ts';

/** The fields that have flags of their own. `--set` reaches the rest. */
const FLAGS: Partial<Record<KindName, Readonly<Record<string, string>>>> = {
  route: {
    uri: '--uri',
    uris: '--uri',
    host: '--host',
    hosts: '--host',
    methods: '--method',
    name: '--name',
    upstream_id: '--upstream-id',
    service_id: '--service',
    plugin_config_id: '--plugin-config',
  },
  service: { hosts: '--host', upstream_id: '--upstream-id', name: '--name' },
  upstream: { name: '--name' },
  consumer: { group_id: '--group' },
};

export function callFor({ kind, id, current, value }: Step): Call {
  if (!value) return deleteCall({ kind, id });
  return current ? updateCall(current, value, { guarded: true }) : createCall(kind, id, value);
}

/** Without `maskWith`, it has its secrets. */
export function commandFor(step: Step, maskWith: Plugins | undefined): Command {
  const { kind, id, current, value } = step;
  const mask = <T>(object: T): T => (maskWith ? withSecretsMasked(kind, object, maskWith) : object);
  const call = callFor(step);
  const { noun } = kinds[kind];
  if (!value) return { words: [noun, 'delete', id], call };
  const shown = mask(value);
  const words = current
    ? updateWords(step, changedPaths(current.value, value), shown)
    : [
        noun,
        'create',
        id,
        ...inReadingOrder(ownFields(step, shown)).flatMap(([name, field]) => flagsFor(kind, name, field)),
      ];
  // The condition holds for that moment only, so it would spoil the call for whoever copies it.
  return { words, call: { ...call, headers: undefined, body: mask(call.body) } };
}

function updateWords({ kind, id, current }: Step, paths: readonly Path[], shown: JsonObject): string[] {
  const { noun } = kinds[kind];
  const [before, after] = [current?.value, shown].map((side) => (valueAt(side, ['plugins']) ?? {}) as JsonObject);
  const named = paths.flatMap(([field, name]) =>
    field !== 'plugins' ? [undefined] : name === undefined ? Object.keys({ ...before, ...after }) : [String(name)],
  );
  const [plugin] = named;
  if (plugin !== undefined && named.every((name) => name === plugin) && PLUGIN_HOLDERS.includes(kind)) {
    const [old, conf] = [valueAt(before, [plugin]), valueAt(after, [plugin])];
    const action = (verb: string): string[] => ['plugin', verb, plugin, `--${noun}`, id];
    if (conf === undefined) return action('remove');
    const isOn = !isPluginDisabled(conf);
    const switched = valueAt(withPluginSwitched(current?.value ?? {}, plugin, isOn), ['plugins', plugin]) as JsonObject;
    const changed = paths.map((path) => path.slice(2)).filter(([field]) => field !== '_meta' && field !== 'disable');
    const settings = old === undefined ? changedPaths(switched, conf as JsonObject) : changed;
    const hasOtherMeta = changedPaths({ _meta: switched._meta }, { _meta: valueAt(conf, ['_meta']) }).length > 0;
    if (isOn && !hasOtherMeta) return [...action('enable'), ...assignments(settings, conf)];
    if (settings.length === 0 && !hasOtherMeta) return action('disable');
  }
  if (kinds[kind].schema.properties?.status && paths.length === 1 && paths[0]?.[0] === 'status')
    return [noun, shown.status === 0 ? 'disable' : 'enable', id];
  return [noun, 'update', id, ...assignments(paths, shown)];
}

function assignments(paths: readonly Path[], root: unknown): string[] {
  return paths.flatMap((path) => {
    const value = valueAt(root, path);
    if (value === undefined) return ['--unset', formatPath(path)];
    const isPlain = isWord(value) && tryParseJson(value) === undefined;
    return ['--set', `${formatPath(path)}=${isPlain ? value : JSON.stringify(value)}`];
  });
}

function flagsFor(kind: KindName, name: string, value: unknown): string[] {
  const each = (flag: string, words: readonly string[]): string[] => words.flatMap((word) => [flag, word]);
  const flag = valueAt(FLAGS[kind], [name]) as string | undefined;
  const words = [value].flat();
  if (flag && words.length > 0 && words.every(isWord)) return each(flag, words);
  if (name === 'plugins' && isObject(value) && Object.keys(value).length > 0) {
    const plugins = Object.entries(value).map(([plugin, conf]) => `${plugin}=${JSON.stringify(conf)}`);
    return each(
      '--plugin',
      plugins.map((plugin) => plugin.replace(/=\{\}$/, '')),
    );
  }
  if (name === 'nodes' && kind === 'upstream' && isNodeMap(value)) return each('--node', nodeWords(value));
  if (name === 'upstream' && isObject(value) && isNodeMap(value.nodes)) {
    const rest = Object.keys(value).filter((field) => field !== 'nodes' && value[field] !== 'roundrobin');
    return [
      ...each('--upstream', nodeWords(value.nodes)),
      ...assignments(
        rest.map((field) => [name, field]),
        { [name]: value },
      ),
    ];
  }
  return name === 'type' && value === 'roundrobin' ? [] : assignments([[name]], { [name]: value });
}

function isWord(value: unknown): value is string {
  return typeof value === 'string' && value !== '' && printable(value) === value;
}

function isNodeMap(nodes: unknown): nodes is JsonObject {
  return isObject(nodes) && Object.keys(nodes).length > 0 && Object.keys(nodes).every((node) => /:\d+$/.test(node));
}

function nodeWords(nodes: JsonObject): string[] {
  return Object.entries(nodes).map(([address, weight]) => (weight === 1 ? address : `${address}=${weight}`));
}
