// Before APISIX 3, `proxy-rewrite` had two fields that now belong to the route and to its upstream.
import { toScheme } from './annotations.ts';
import type { Backend } from './backend-ref.ts';
import type { Draft, PluginEntry } from './draft.ts';

const isRewrite = ({ name }: PluginEntry): boolean => name === 'proxy-rewrite';

export function addPlugins(draft: Draft, plugins: readonly PluginEntry[]): void {
  for (const plugin of plugins) {
    const { enable_websocket, scheme: _, ...conf } = plugin.conf;
    if (isRewrite(plugin)) draft.set('enable_websocket', enable_websocket, plugin.at);
    draft.addPlugins([isRewrite(plugin) ? { ...plugin, conf } : plugin]);
  }
}

/** With the scheme of the first `proxy-rewrite`. Were `https` ignored, the traffic would go in the clear. */
export function withScheme(backend: Backend, plugins: readonly PluginEntry[]): Backend {
  const rewrite = plugins.find(isRewrite);
  // `http` was the field's default, and changed nothing.
  if (!rewrite || (rewrite.conf.scheme ?? 'http') === 'http') return backend;
  const scheme = toScheme(String(rewrite.conf.scheme), [...rewrite.at, 'config', 'scheme']);
  return { ...backend, overrides: { ...backend.overrides, scheme } };
}
