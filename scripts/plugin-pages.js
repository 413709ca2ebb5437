// Each plugin's reference page, made from its schemas.
import { fieldRows, requiredChoices } from '../dist/src/schema/fields.js';
import { code, page, table } from './markdown.js';

function fieldsSection(title, schema) {
  if (!schema) return [];
  const rows = fieldRows(schema, code).map(({ name, type, isRequired, fallback, description }) => [
    code(name),
    type,
    isRequired ? 'required' : fallback === undefined ? '' : code(fallback),
    description,
  ]);
  const choices = requiredChoices(schema).map((fields) => fields.map(code).join(' and '));
  const rule = choices.length > 0 ? [`It needs ${choices.join(', or ')}.`] : [];
  return [`## ${title}`, ...rule, rows.length > 0 ? table(['Field', 'Type', 'Default', 'Meaning'], rows) : 'None.'];
}

function indexTable(plugins, fileOf) {
  const byPriority = plugins.toSorted((a, b) => b.priority - a.priority);
  return table(
    ['Plugin', 'Category', 'Priority'],
    byPriority.map(({ name, category, priority }) => [`[${name}](${fileOf(name)})`, category, String(priority)]),
  );
}

function pluginPage(title, plugin, ...notes) {
  return page(
    'the plugin',
    `# ${title}`,
    plugin.description,
    ...notes,
    `\`\`\`json\n${JSON.stringify({ plugins: { [plugin.name]: plugin.example } }, null, 2)}\n\`\`\``,
    ...fieldsSection('Fields', plugin.schema),
    ...fieldsSection('On a consumer or a credential', plugin.credential?.schema),
    ...fieldsSection('Plugin metadata', plugin.metadataSchema),
  );
}

const httpFile = (name) => `${name}.md`;
const streamFile = (name) => `stream-${name}.md`;

/** From file names under docs/plugins to their text. */
export function pluginPages(plugins, streamPlugins, commonFields) {
  const index = page(
    'the plugin',
    '# Plugins',
    'Within a phase, a higher priority runs first.',
    indexTable(plugins, httpFile),
    '## Stream plugins',
    'These run on [stream routes](../protocols.md#plugins).',
    indexTable(streamPlugins, streamFile),
    ...fieldsSection('Fields that every plugin has', { properties: commonFields }),
  );
  const seeAlso = (name) =>
    streamPlugins.some((plugin) => plugin.name === name)
      ? [`It also runs [on stream routes](${streamFile(name)}).`]
      : [];
  return new Map([
    ['README.md', index],
    ...plugins.map((plugin) => [httpFile(plugin.name), pluginPage(plugin.name, plugin, ...seeAlso(plugin.name))]),
    ...streamPlugins.map((plugin) => [streamFile(plugin.name), pluginPage(`${plugin.name} on stream routes`, plugin)]),
  ]);
}
