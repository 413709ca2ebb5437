import type { Plugin } from '../sdk/plugin.ts';
import type { LuaEngine } from './engine.ts';

/** A plugin from one of the operator's files, in Lua or not. */
export interface OwnPlugin extends Plugin {
  /** `plugin` as the registry has it, with its Lua, if it has any, in another engine. */
  movedTo(lua: LuaEngine, plugin: Plugin): Plugin;
}

export const isOwn = (plugin: Pick<Plugin, 'category'>): plugin is OwnPlugin => 'movedTo' in plugin;
