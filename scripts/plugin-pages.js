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

/** From file names under docs/plugins to their text. */
export function pluginPages(plugins, commonFields) {
  const byPriority = plugins.toSorted((a, b) => b.priority - a.priority);
  const index = page(
    'the plugin',
    '# Plugins',
    'Within a phase, a higher priority runs first.',
    table(
      ['Plugin', 'Category', 'Priority'],
      byPriority.map(({ name, category, priority }) => [`[${name}](${name}.md)`, category, String(priority)]),
    ),
    ...fieldsSection('Fields that every plugin has', { properties: commonFields }),
  );
  const pages = plugins.map((plugin) => [
    `${plugin.name}.md`,
    page(
      'the plugin',
      `# ${plugin.name}`,
      plugin.description,
      `\`\`\`json\n${JSON.stringify({ plugins: { [plugin.name]: plugin.example } }, null, 2)}\n\`\`\``,
      ...fieldsSection('Fields', plugin.schema),
      ...fieldsSection('On a consumer or a credential', plugin.credential?.schema),
      ...fieldsSection('Plugin metadata', plugin.metadataSchema),
    ),
  ]);
  return new Map([['README.md', index], ...pages]);
}
