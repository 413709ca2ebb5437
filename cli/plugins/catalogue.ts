import type { AdminClient } from '../../src/client/admin-client.ts';
import type { PluginInfo } from '../../src/client/types.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { catalogueOf, requirePlugin, withoutMarkup } from '../../src/resources/plugin-catalogue.ts';
import { fieldRows, requiredChoices } from '../../src/schema/fields.ts';
import type { Schema } from '../../src/schema/types.ts';
import { printable } from '../../src/text/printable.ts';
import { shellWord } from '../../src/text/shell.ts';
import type { Format } from '../options.ts';
import { printData } from '../output/data.ts';
import { colours, printNote } from '../output/messages.ts';
import { wrapped } from '../output/paragraph.ts';
import { printTable } from '../output/table.ts';

export interface CatalogueFlags {
  readonly output: Format;
  readonly stream?: boolean;
}

const kindFor = (stream: boolean | undefined): KindName => (stream ? 'stream_route' : 'route');

export async function listPlugins(
  client: AdminClient,
  text: string | undefined,
  { output, stream }: CatalogueFlags,
): Promise<void> {
  const shown = catalogueOf(await client.pluginsFor(kindFor(stream))).filter(({ name, category, summary }) =>
    `${name} ${category} ${summary}`.toLowerCase().includes(text?.toLowerCase() ?? ''),
  );
  if (output !== 'table') return printData(output, shown);
  if (shown.length === 0) return printNote('No plugin matches.');
  printTable(
    ['NAME', 'CATEGORY', 'DESCRIPTION'],
    shown.map(({ name, category, summary }) => [name, category, summary]),
  );
}

export async function describePlugin(
  client: AdminClient,
  name: string,
  { output, stream }: CatalogueFlags,
): Promise<void> {
  const plugin = requirePlugin(await client.pluginsFor(kindFor(stream)), name, stream);
  if (output !== 'table') return printData(output, { name, ...plugin });
  const { bold } = colours(process.stdout);
  const { category, priority, description = '', schema, consumer_schema, metadata_schema } = plugin;
  const blocks = [
    [`${bold(printable(name))} (${printable([category, `priority ${priority}`].filter(Boolean).join(', '))})`],
    ...withoutMarkup(description)
      .split('\n\n')
      .map((paragraph) => wrapped(paragraph, '')),
    fieldLines('Fields', schema),
    fieldLines('On a consumer or a credential', consumer_schema),
    fieldLines('Plugin metadata', metadata_schema),
    [bold('Example'), `  ${exampleOf(name, plugin, kindFor(stream))}`],
  ];
  process.stdout.write(
    `${blocks
      .filter((lines) => lines.length > 0)
      .map((lines) => lines.join('\n'))
      .join('\n\n')}\n`,
  );
}

const literal = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));

function fieldLines(title: string, schema: Schema | undefined): string[] {
  const { bold, cyan } = colours(process.stdout);
  // Every plugin has these, and `gw plugin disable` sets them.
  const rows = fieldRows(schema ?? {}, literal).filter(({ name }) => !/^(_meta|disable)(\.|$)/.test(name));
  if (!schema || rows.length === 0) return [];
  const choices = requiredChoices(schema).map((fields) => fields.join(' and '));
  return [
    bold(title) + (choices.length > 0 ? printable(` (it needs ${choices.join(', or ')})`) : ''),
    ...rows.flatMap(({ name, type, isRequired, fallback, description }) => {
      const facts = [type, isRequired && 'required', fallback !== undefined && `default ${literal(fallback)}`];
      return [
        `  ${cyan(printable(name))}  ${printable(facts.filter(Boolean).join('; '))}`,
        ...wrapped(withoutMarkup(description), '      '),
      ];
    }),
  ];
}

/** APISIX has no examples, so there the required fields stand in. */
function exampleOf(name: string, { example, schema = {} }: PluginInfo, kind: KindName): string {
  const required = [...(schema.required ?? []), ...(requiredChoices(schema)[0] ?? [])];
  const settings = example
    ? Object.entries(example).map(([field, value]) => `${field}=${literal(value)}`)
    : required.map((field) => `${field}=...`);
  return printable(
    [
      'gw plugin enable',
      shellWord(name),
      `--${kinds[kind].noun} 1`,
      ...settings.map((setting) => `--set ${shellWord(setting)}`),
    ].join(' '),
  );
}
