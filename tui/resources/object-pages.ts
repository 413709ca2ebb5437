// The pages of the wizard, for each kind.
import { MANAGER_SECRETS } from '../../src/client/masking.ts';
import { type JsonObject, type Path, valueAt } from '../../src/json.ts';
import { refOf, splitId } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { nextId } from '../../src/resources/next-id.ts';
import { objectSchema } from '../../src/resources/object-schema.ts';
import { described, isId, METHODS } from '../../src/resources/schemas/common.ts';
import { capitalised, withArticle } from '../../src/text/wording.ts';
import { apiKeyFields } from '../forms/api-key-field.ts';
import { type Field, ID_RULE, mistyped, type Option, optionsOf, withField, wordsOf } from '../forms/field.ts';
import { schemaFields } from '../forms/schema-fields.ts';
import { fieldAt } from '../forms/typed-field.ts';
import type { Session } from '../session/session.ts';
import { destinationFields, NEW_UPSTREAM, upstreamFields } from './upstream-fields.ts';

/** Without fields, it is the page of plugins. */
export interface Page {
  readonly title: string;
  fields?(draft: JsonObject): Field[];
}

const PLUGINS: Page = { title: 'Plugins' };
const name = { ...fieldAt(['name'], { ...described.name, description: 'A name to show in lists.' }), label: 'Name' };
const notes = [
  { ...fieldAt(['desc'], described.desc), label: 'Description' },
  { ...fieldAt(['labels'], described.labels, { env: 'prod' }), label: 'Labels' },
];
const websocket = {
  ...fieldAt(['enable_websocket'], { type: 'boolean', default: false, description: 'Whether WebSocket may pass.' }),
  label: 'WebSocket',
};

/** A draft has its whole id in `id`, whatever the kind calls it. */
export function newDraft(kind: KindName, { rules }: Session): JsonObject {
  const id = nextId(rules.all(kind));
  const starts: Partial<Record<KindName, JsonObject>> = {
    route: { id, upstream: NEW_UPSTREAM },
    stream_route: { id, upstream: NEW_UPSTREAM },
    service: { upstream: NEW_UPSTREAM },
    upstream: NEW_UPSTREAM,
    global_rule: { id, plugins: {} },
    consumer_group: { plugins: {} },
    plugin_config: { plugins: {} },
  };
  return starts[kind] ?? {};
}

export function pagesFor(kind: KindName, isNew: boolean, session: Session): Page[] {
  const id = isNew ? idFields(kind, session) : [];
  const page = (title: string, ...fields: Field[]): Page[] =>
    fields.length > 0 ? [{ title, fields: () => fields }] : [];
  const reference = (label: string, path: Path, target: KindName, help: string): Field => ({
    ...fieldAt(path, { type: 'string', enum: session.rules.all(target).map((rule) => rule.id), description: help }),
    label,
  });
  const service = reference(
    'Service',
    ['service_id'],
    'service',
    "Use a service's plugins, and its upstream if there is none here.",
  );
  const destination = (...more: Field[]): Page => ({
    title: 'Upstream',
    fields: (draft) => [...destinationFields(draft, session.rules), ...more],
  });
  const generated = (draft: JsonObject, ...without: string[]): Field[] => {
    const schema = objectSchema({ kind, id: String(draft.id) }, session.pluginsFor(kind));
    const secrets = [
      ...(kinds[kind].privateFields ?? []).map((path) => path.join('.')),
      ...(schema.encrypt_fields ?? []),
      ...(kind === 'secret' ? MANAGER_SECRETS.map((path) => path.join('.')) : []),
    ];
    const properties = Object.entries(schema.properties ?? {}).filter(
      ([field]) => !['id', kinds[kind].parentField, ...without].includes(field),
    );
    return schemaFields({ ...schema, properties: Object.fromEntries(properties) }, undefined, secrets);
  };

  switch (kind) {
    case 'route': {
      const config = reference(
        'Plugin config',
        ['plugin_config_id'],
        'plugin_config',
        "Use a plugin config's plugins too.",
      );
      return [
        ...page('Request', ...requestFields(), ...id, name, ...routeSettings(), ...notes),
        destination(service, config),
        PLUGINS,
      ];
    }
    case 'service':
      return [
        ...page(
          'Service',
          ...id,
          name,
          { ...listField('hosts', 'Hosts'), help: 'For its routes that name no host.' },
          websocket,
          ...notes,
        ),
        destination(),
        PLUGINS,
      ];
    case 'upstream':
      return [{ title: 'Upstream', fields: (draft) => [...id, ...upstreamFields([], draft), name, ...notes] }];
    case 'consumer':
      return [
        ...page(
          'Consumer',
          ...id,
          ...apiKeyFields(session.plugins),
          reference('Group', ['group_id'], 'consumer_group', "Use a group's plugins too."),
          ...notes,
        ),
        PLUGINS,
      ];
    case 'global_rule':
      return [...page('Rule', ...id), PLUGINS];
    case 'credential':
    case 'consumer_group':
    case 'plugin_config':
      return [...page('Details', ...id, name, ...notes), PLUGINS];
    case 'stream_route':
      return [
        {
          title: 'Match',
          fields: (draft) => [
            ...id,
            ...generated(draft, 'upstream', 'upstream_id', 'service_id', 'plugins', 'protocol'),
          ],
        },
        destination(service),
        PLUGINS,
      ];
    default:
      return [...page('Id', ...id), { title: 'Settings', fields: (draft) => generated(draft) }];
  }
}

function requestFields(): Field[] {
  const methods: Field = {
    ...listField('methods', 'Methods'),
    help: `Only these, from ${METHODS.join(', ')}.`,
    placeholder: 'any',
    write: (value, text) => withField(value, ['methods'], text.trim() ? wordsOf(text.toUpperCase()) : undefined),
  };
  const paths = oneOrMany('uri', 'Paths');
  return [
    {
      ...paths,
      isRequired: true,
      placeholder: 'such as /orders/*',
      help: 'An exact path, or a prefix that ends in *. Separate several with spaces.',
      write(value, text) {
        const relative = pathsIn(text).find((path) => !/^[/*]/.test(path));
        if (relative !== undefined) throw mistyped('A path starts with /.');
        return paths.write(value, text);
      },
    },
    { ...oneOrMany('host', 'Hosts'), placeholder: 'any', help: 'Only these, such as shop.example or *.example.com.' },
    methods,
  ];
}

function routeSettings(): Field[] {
  const status = fieldAt(['status'], { enum: [1, 0], description: 'A route that is off matches nothing.' });
  return [
    {
      ...fieldAt(['priority'], {
        type: 'integer',
        default: 0,
        description: 'Among routes with the same path, the highest wins.',
      }),
      label: 'Priority',
    },
    {
      ...status,
      label: 'Status',
      options: [
        { text: '1', label: 'on' },
        { text: '0', label: 'off' },
      ],
      read: (value) => String(value.status ?? 1),
    },
    websocket,
  ];
}

/** A comma inside a path is a part of it. */
const pathsIn = (text: string): string[] => text.split(/,?\s+|,(?=\/)/).filter(Boolean);

function listField(field: string, label: string): Field {
  return {
    label,
    help: '',
    paths: [[field]],
    read: (value) => [value[field] ?? []].flat().join(', '),
    write: (value, text) => withField(value, [field], text.trim() ? wordsOf(text) : undefined),
  };
}

/** For a field that APISIX has in two forms, such as `uri` and `uris`. */
function oneOrMany(one: string, label: string): Field {
  const many = `${one}s`;
  return {
    label,
    help: '',
    paths: [[one], [many]],
    read: (value) => [value[many] ?? value[one] ?? []].flat().join(' '),
    write({ [one]: _, [many]: old, ...rest }, text) {
      const all = (one === 'uri' ? pathsIn : wordsOf)(text);
      if (all.length === 0) return rest;
      return all.length === 1 && old === undefined ? { ...rest, [one]: all[0] } : { ...rest, [many]: all };
    },
  };
}

function idFields(kind: KindName, { rules, plugins }: Session): Field[] {
  const { idField, label, parent, variants } = kinds[kind];
  const partsOf = (value: JsonObject) => splitId(String(valueAt(value, ['id']) ?? ''));
  const choices = (texts: readonly string[]): Option[] => [
    { text: '', label: texts.length > 0 ? 'choose one' : 'there is none yet' },
    ...optionsOf(texts),
  ];
  const own: Field = {
    label: idField ? 'Username' : kind === 'plugin_metadata' ? 'Plugin' : 'Id',
    help: 'It cannot be changed later.',
    paths: [[idField ?? 'id']],
    isRequired: true,
    options:
      kind === 'plugin_metadata'
        ? choices(
            Object.keys(plugins)
              .filter((plugin) => plugins[plugin]?.metadata_schema)
              .sort(),
          )
        : undefined,
    read: (value) => partsOf(value).name,
    write(value, text) {
      const ref = refOf(kind, partsOf(value).scope, text.trim());
      if (text.trim() && !isId(text.trim())) throw mistyped(ID_RULE);
      if (rules.get(ref)) throw mistyped(`There is already ${withArticle(label)} ${ref.id}.`);
      return { ...value, id: ref.id };
    },
  };
  if (!parent && !variants) return [own];
  const scope: Field = {
    label: parent ? capitalised(kinds[parent].label) : 'Manager',
    help: `The one that the ${label} belongs to.`,
    paths: [],
    isRequired: true,
    options: choices(parent ? rules.all(parent).map((rule) => rule.id) : Object.keys(variants ?? {})),
    read: (value) => partsOf(value).scope ?? '',
    write: (value, text) => ({ ...value, id: `${text}/${partsOf(value).name}` }),
  };
  return [scope, own];
}
