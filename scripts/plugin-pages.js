// Each plugin's reference page, made from its schemas and from its example in plugin-examples.
import { readFileSync } from 'node:fs';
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
  const rule = choices.length > 0 ? [`The settings must include ${choices.join(', or ')}.`] : [];
  return [`## ${title}`, ...rule, rows.length > 0 ? table(['Field', 'Type', 'Default', 'Meaning'], rows) : 'None.'];
}

function indexTable(plugins, fileOf) {
  const byPriority = plugins.toSorted((a, b) => b.priority - a.priority);
  return table(
    ['Plugin', 'Category', 'Priority'],
    byPriority.map(({ name, category, priority }) => [`[${name}](${fileOf(name)})`, category, String(priority)]),
  );
}

const written = (file) => readFileSync(new URL(`plugin-examples/${file}`, import.meta.url), 'utf8').trimEnd();

function pluginPage(file, title, plugin, ...notes) {
  const text = page(
    `the plugin or scripts/plugin-examples/${file}`,
    `# ${title}`,
    plugin.description,
    ...notes,
    '## Example',
    written(file),
    '[Running the examples](README.md#running-the-examples) says what to start first.',
    '## Configuration',
    "In a rules file or a call to the Admin API, the settings go under the object's `plugins`:",
    `\`\`\`json\n${JSON.stringify({ plugins: { [plugin.name]: plugin.example } }, null, 2)}\n\`\`\``,
    ...fieldsSection('Fields', plugin.schema),
    ...fieldsSection('On a consumer or a credential', plugin.credential?.schema),
    ...fieldsSection('Plugin metadata', plugin.metadataSchema),
  );
  return [file, text];
}

const httpFile = (name) => `${name}.md`;
const streamFile = (name) => `stream-${name}.md`;

/** From file names under docs/plugins to their text. */
export function pluginPages(plugins, streamPlugins, commonFields) {
  const index = page(
    'the plugin',
    '# Plugins',
    'Each page says what the plugin does, shows [an example](#running-the-examples), and lists its fields. Within a phase of a request, the plugin with the higher priority runs first.',
    indexTable(plugins, httpFile),
    '## Stream plugins',
    'These run on [stream routes](../protocols.md#plugins).',
    indexTable(streamPlugins, streamFile),
    written('README.md'),
    ...fieldsSection('Fields that every plugin has', { properties: commonFields }),
  );
  const seeAlso = (name) =>
    streamPlugins.some((plugin) => plugin.name === name)
      ? [`It also runs [on stream routes](${streamFile(name)}).`]
      : [];
  return new Map([
    ['README.md', index],
    ...plugins.map((plugin) => pluginPage(httpFile(plugin.name), plugin.name, plugin, ...seeAlso(plugin.name))),
    ...streamPlugins.map((plugin) => pluginPage(streamFile(plugin.name), `${plugin.name} on stream routes`, plugin)),
  ]);
}
