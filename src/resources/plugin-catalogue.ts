import type { PluginInfo } from '../client/types.ts';
import { GwError } from '../errors.ts';
import { didYouMean } from '../text/suggest.ts';
import { type Plugins, pluginCalled } from './object-schema.ts';

export interface CataloguedPlugin {
  readonly name: string;
  readonly category: string;
  readonly priority: number;
  readonly summary: string;
}

const CATEGORIES = [
  'authentication',
  'security',
  'traffic',
  'transform',
  'observability',
  'serverless',
  'custom',
  'other',
];

/** By category, then by name. APISIX tells only which plugins authenticate. */
export function catalogueOf(plugins: Plugins): CataloguedPlugin[] {
  const rank = ({ category }: CataloguedPlugin): number => CATEGORIES.indexOf(category);
  return Object.entries(plugins)
    .map(([name, { category, type, priority, description = '' }]) => ({
      name,
      category: category ?? (type === 'auth' ? 'authentication' : 'other'),
      priority,
      summary: withoutMarkup(description).split(/(?<=\.)\s/, 1)[0] ?? '',
    }))
    .sort((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1));
}

/** Descriptions are written for the reference pages. */
export function withoutMarkup(markdown: string): string {
  return markdown.replace(/\[([^\]]+)\]\([^)]*\)/g, '$1').replaceAll('`', '');
}

export function requirePlugin(plugins: Plugins, name: string, isStream = false): PluginInfo {
  const plugin = pluginCalled(plugins, name);
  if (plugin) return plugin;
  const what = isStream ? 'stream plugin' : 'plugin';
  throw new GwError('NOT_FOUND', `The gateway has no ${what} ${name}${didYouMean(name, Object.keys(plugins))}.`, {
    fix: `See \`gw plugin list${isStream ? ' --stream' : ''}\`.`,
  });
}
