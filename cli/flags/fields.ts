// The flags that stand for an object's fields. Each changes only what it names.
import { InvalidArgumentError, Option } from 'commander';
import { type JsonObject, mergePatch } from '../../src/json.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { nodesPatch } from '../../src/resources/node-text.ts';
import { completing } from '../completion/sources.ts';
import { parseId, parseInteger, parseNode, repeated, splitAssignment } from '../options.ts';
import { parsePlugins } from './plugins.ts';

export interface FieldFlag {
  option(): Option;
  apply(value: JsonObject, given: unknown): JsonObject | Promise<JsonObject>;
}

type Parser<T> = (text: string, earlier: T) => T;

/** `patchFor` gives a merge patch: `null` removes a field. */
export function field<T>(
  flags: string,
  help: string,
  parse: Parser<T> | undefined,
  patchFor: (given: T, value: JsonObject) => JsonObject | Promise<JsonObject>,
  refine: (option: Option) => Option = (option) => option,
): FieldFlag {
  return {
    option: () => refine(parse ? new Option(flags, help).argParser(parse) : new Option(flags, help)),
    apply: async (value, given) => mergePatch(value, await patchFor(given as T, value)) as JsonObject,
  };
}

export const text = (flags: string, help: string, name: string, choices?: readonly string[]): FieldFlag =>
  field(
    flags,
    help,
    String,
    (given) => ({ [name]: given }),
    (option) => (choices ? option.choices(choices) : option),
  );

export const integer = (flags: string, help: string, name: string): FieldFlag =>
  field(flags, help, parseInteger, (given) => ({ [name]: given }));

export const reference = (flags: string, help: string, name: string, kind: KindName): FieldFlag =>
  field(
    flags,
    help,
    parseId,
    (id) => ({ [name]: id }),
    (option) => completing(kind, option),
  );

/** For a field that APISIX has in two forms, such as `uri` and `uris`. */
export const oneOrMany = (flags: string, help: string, name: string): FieldFlag =>
  field(flags, `${help}; repeatable`, repeated(String), (all) => ({
    [name]: all.length === 1 ? all[0] : null,
    [`${name}s`]: all.length === 1 ? null : all,
  }));

export const onOrOff = (flags: string, help: string, patchFor: (isOn: boolean) => JsonObject): FieldFlag =>
  field(
    flags,
    help,
    String,
    (given) => patchFor(given === 'on'),
    (option) => option.choices(['on', 'off']),
  );

export const name = text('--name <text>', 'a name to show in lists', 'name');

export const described = [
  text('--desc <text>', 'a description', 'desc'),
  field('--label <name=value>', 'a label; repeatable', repeated(parseLabel), (labels) => ({
    labels: Object.fromEntries(labels),
  })),
];

export const plugins = field(
  '--plugin <name[=json]>',
  'a plugin, with its settings as JSON; repeatable',
  repeated(String),
  async (given) => ({ plugins: await parsePlugins(given) }),
  (option) => completing('plugin', option),
);

export const inlineUpstream = field(
  '--upstream <node>',
  'where to send: [https://]HOST:PORT[=WEIGHT]; repeatable',
  repeated(parseNode),
  (nodes, { upstream }) => ({ upstream_id: null, upstream: nodesPatch(nodes, upstream) }),
);

export const upstreamId = field(
  '--upstream-id <id>',
  'send to an existing upstream',
  parseId,
  (id) => ({ upstream_id: id, upstream: null }),
  (option) => completing('upstream', option.conflicts('upstream')),
);

export const websocket = onOrOff('--websocket <on|off>', 'whether WebSocket may pass', (isOn) => ({
  enable_websocket: isOn,
}));

function parseLabel(written: string): [string, string] {
  const [label, value] = splitAssignment(written);
  if (!label || !value) throw new InvalidArgumentError('Give NAME=VALUE, such as env=prod.');
  return [label, value];
}
