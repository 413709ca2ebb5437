// What the built-in plugins declare and a client must know. A client has no plugin's code, and may operate an APISIX.
export function declaredModule(plugins) {
  const inObject = (name, path) => ['plugins', name, ...path];
  const all = (list, place) =>
    plugins.flatMap(({ name, declares }) => (declares?.fields?.[list] ?? []).map((field) => place(name, field)));
  const fields = {
    // A plugin looks its target up for each request, so the target may come later.
    references: all('references', (name, field) => ({ ...field, path: inObject(name, field.path), mayDangle: true })),
    privateKeys: all('privateKeys', inObject),
    certificates: all('certificates', inObject),
  };
  const variables = [...new Set(plugins.flatMap(({ declares }) => declares?.variables ?? []))].sort();
  const list = (items, indent) =>
    `[\n${items.map((item) => `${indent}  ${JSON.stringify(item)},\n`).join('')}${indent}]`;
  return `// Written by \`npm run docs\` from what the built-in plugins declare. Do not edit it.
import type { PluginFields } from './plugin-fields.ts';

/** These paths start at the object that has the plugins. */
export const FIELDS_IN_PLUGINS: PluginFields = {
${Object.entries(fields)
  .map(([name, items]) => `  ${name}: ${list(items, '  ')},`)
  .join('\n')}
};

export const PLUGIN_VARIABLES: readonly string[] = ${list(variables, '')};
`;
}
