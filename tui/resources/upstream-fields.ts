// The fields that say where requests go.
import { formatAddress, formatHost } from '../../src/address.ts';
import { isObject, type JsonObject, mergePatch, type Path, valueAt } from '../../src/json.ts';
import { describeNodes } from '../../src/resources/columns.ts';
import { nodesPatch, readNode } from '../../src/resources/node-text.ts';
import { nodesOf } from '../../src/resources/nodes.ts';
import type { Replica } from '../../src/resources/replica.ts';
import { isId } from '../../src/resources/schemas/common.ts';
import { BALANCERS, type Upstream, upstreamSchema } from '../../src/resources/schemas/upstream.ts';
import type { Schema } from '../../src/schema/types.ts';
import { type Field, ID_RULE, mistyped, type Relevance, withField, wordsOf } from '../forms/field.ts';
import { fieldAt } from '../forms/typed-field.ts';

/** Only in a draft: the id under which its upstream is to be an object of its own. */
export const SAVE_AS = '$save_as';
export const NEW_UPSTREAM = { type: 'roundrobin' };

const { properties } = upstreamSchema;
const TIMEOUTS = ['connect', 'send', 'read'];

/** `at` is where the upstream is in the object. */
export function upstreamFields(at: Path, draft: JsonObject): Field[] {
  const own = (name: string, label: string, description: string, schema: Schema): Field => ({
    ...fieldAt([...at, ...name.split('.')], { ...schema, description }),
    label,
  });
  const onlyWith =
    (name: string, wanted: string, note: string) =>
    (value: JsonObject): Relevance =>
      valueAt(value, [...at, name]) === wanted ? { need: 'optional' } : { need: 'unused', note };
  const balancers = { ...properties.type, enum: BALANCERS };
  return [
    nodesField(at, draft),
    own('type', 'Balancer', 'How the gateway chooses a node for each request.', balancers),
    {
      ...own('key', 'Hash key', 'The variable to hash, such as remote_addr.', properties.key),
      relevance: onlyWith('type', 'chash', 'Only the balancer chash uses it.'),
    },
    own('scheme', 'Scheme', 'The protocol that the gateway uses to call the nodes.', properties.scheme),
    own(
      'pass_host',
      'Host header',
      "pass sends the client's Host header, node sends the node's address, and rewrite sends one that you give.",
      properties.pass_host,
    ),
    {
      ...own('upstream_host', 'Host to send', 'The Host header that the nodes get.', properties.upstream_host),
      relevance: onlyWith('pass_host', 'rewrite', 'It is used only while Host header is rewrite.'),
    },
    own('retries', 'Retries', 'How many other nodes to try when one fails.', properties.retries),
    timeoutField([...at, 'timeout']),
    own(
      'checks.active.http_path',
      'Health check',
      'A path to probe, such as /health. Nodes that fail it get no requests.',
      { type: 'string' },
    ),
  ];
}

/** Pick an upstream or make one. */
export function destinationFields(draft: JsonObject, rules: Replica): Field[] {
  const existing = rules
    .all('upstream')
    .map(({ id, value }) => ({ text: `id ${id}`, label: `${id} (${describeNodes(value as Upstream)})` }));
  const choice: Field = {
    label: 'Upstream',
    help: 'Give the nodes below, or choose an existing upstream. Choose none if a service has the upstream, or a plugin answers.',
    paths: [['upstream_id']],
    options: [{ text: 'new', label: 'new, with the nodes below' }, ...existing, { text: 'none', label: 'none' }],
    read: ({ upstream, upstream_id }) => (upstream_id !== undefined ? `id ${upstream_id}` : upstream ? 'new' : 'none'),
    write({ upstream, upstream_id: _, [SAVE_AS]: __, ...rest }, text) {
      if (text === 'new') return { ...rest, upstream: upstream ?? NEW_UPSTREAM };
      return text === 'none' ? rest : { ...rest, upstream_id: text.slice('id '.length) };
    },
  };
  const saveAs: Field = {
    ...fieldAt([SAVE_AS], {
      type: 'string',
      description: 'Give an id to save this upstream as a separate object, which other routes can use too.',
    }),
    label: 'Share as',
    write(value, text) {
      if (text && !isId(text)) throw mistyped(ID_RULE);
      if (rules.get({ kind: 'upstream', id: text }))
        throw mistyped(`There is already an upstream ${text}; pick it above.`);
      return withField(value, [SAVE_AS], text || undefined);
    },
  };
  const isOwn = (value: JsonObject): boolean => choice.read(value) === 'new';
  const own = upstreamFields(['upstream'], draft).toSpliced(1, 0, saveAs);
  return [
    choice,
    ...own.map((field) => ({ ...field, shows: (value: JsonObject) => isOwn(value) && field.shows?.(value) !== false })),
  ];
}

function nodesField(at: Path, draft: JsonObject): Field {
  const upstreamIn = (value: JsonObject): Upstream => (valueAt(value, at) ?? {}) as Upstream;
  return {
    label: 'Nodes',
    help: 'The servers, as [https://]HOST:PORT[=WEIGHT]. Separate several with commas.',
    paths: [[...at, 'nodes']],
    placeholder: 'such as 127.0.0.1:8080',
    isRequired: upstreamIn(draft).service_name === undefined,
    read(value) {
      try {
        return nodesOf(upstreamIn(value))
          .map((node) => formatAddress(node) + (node.weight === 1 ? '' : `=${node.weight}`))
          .join(', ');
      } catch {
        return describeNodes(upstreamIn(value));
      }
    },
    write(value, text) {
      const old = upstreamIn(value);
      const upstream = mergePatch(old, nodesPatch(wordsOf(text).map(readNode), old)) as Upstream;
      if (!Array.isArray(old.nodes)) return withField(value, at, upstream);
      // In a list, a node can have a priority and metadata, which the text does not show.
      const known = new Map(
        nodesOf(old).map((node, index) => [formatAddress(node), valueAt(old.nodes, [index]) as object]),
      );
      const nodes = nodesOf(upstream).map((node) => ({
        ...(known.get(formatAddress(node)) ?? { host: formatHost(node.host), port: node.port }),
        weight: node.weight,
      }));
      return withField(value, at, { ...upstream, nodes });
    },
  };
}

function timeoutField(path: Path): Field {
  return {
    label: 'Timeout',
    help: 'Seconds. One number, or three: for connecting, sending and reading.',
    paths: [path],
    placeholder: '60 (default)',
    read(value) {
      const timeout = valueAt(value, path);
      const each = isObject(timeout) ? TIMEOUTS.map((name) => timeout[name] ?? 60) : [];
      return (new Set(each).size === 1 ? each.slice(0, 1) : each).join(', ');
    },
    write(value, text) {
      const seconds = wordsOf(text).map(Number);
      if (![0, 1, 3].includes(seconds.length) || !seconds.every((each) => each > 0 && Number.isFinite(each)))
        throw mistyped('Give one number of seconds above 0, or three.');
      const timeout = Object.fromEntries(TIMEOUTS.map((name, index) => [name, seconds[index] ?? seconds[0]]));
      return withField(value, path, seconds.length > 0 ? timeout : undefined);
    },
  };
}
