// The operator's own plugins on trial. gw cannot tell what their code does with a configuration.

import type { LuaEngine } from '../lua/engine.ts';
import { isOwn, type OwnPlugin } from '../lua/own-plugin.ts';
import type { Plugin } from '../sdk/plugin.ts';
import type { Author } from './compile-scope.ts';
import { PluginRegistry } from './registry.ts';

/** For an admin their Lua runs in `lua`. What a viewer wrote meets their schemas, and none of their code. */
export function registryOnTrial(live: PluginRegistry, author: Author, lua: LuaEngine): PluginRegistry {
  const plugins = [...live.plugins.values()];
  if (!plugins.some(isOwn)) return live;
  const replace = (plugin: OwnPlugin): Plugin =>
    author === 'admin' ? plugin.movedTo(lua, plugin) : withoutCode(plugin);
  return new TrialRegistry(
    live,
    plugins.map((plugin) => (isOwn(plugin) ? replace(plugin) : plugin)),
  );
}

function withoutCode({ credential, ...plugin }: Plugin): Plugin {
  return {
    ...plugin,
    credential: credential && { schema: credential.schema, identifiedBy: credential.identifiedBy },
    prepareMetadata: undefined,
    dryRun: undefined,
    forecast: undefined,
    compile: () => ({ access() {} }),
  };
}

class TrialRegistry extends PluginRegistry {
  readonly #live: PluginRegistry;

  /** `plugins` have the schemas of `live`'s, which are compiled already. */
  constructor(live: PluginRegistry, plugins: readonly Plugin[]) {
    super([]);
    this.#live = live;
    this.stream = live.stream;
    this.plugins = new Map(plugins.map((plugin) => [plugin.name, plugin]));
  }

  override explainMissing(name: string): string {
    return this.#live.explainMissing(name);
  }
}
