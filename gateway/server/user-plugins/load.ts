import { basename, extname } from 'node:path';
import { describeError, errorCode, GwError } from '../../../src/errors.ts';
import { checkSchema } from '../../../src/schema/validate.ts';
import type { Log } from '../../base/log.ts';
import type { LuaEngine } from '../../lua/engine.ts';
import { loadLuaPlugin } from '../../lua/plugin.ts';
import type { Plugin } from '../../sdk/plugin.ts';
import type { PluginSettings } from '../../settings/settings.ts';
import { loadScriptPlugin } from './script-plugin.ts';

const SCRIPT = /^\.[cm]?[jt]s$/;

export const luaFileOf = (lua: LuaEngine, name: string): string | undefined =>
  lua.modules.fileOf(`apisix.plugins.${name}`);

/** The operator's own plugins: those in the `plugins` list that have a Lua file, and the files that are named. */
export async function loadUserPlugins(
  { enabled = [], files }: PluginSettings,
  lua: LuaEngine,
  log: Log,
  onFailure: (error: GwError) => void,
): Promise<Plugin[]> {
  const namesByFile = new Map<string, string>();
  for (const name of enabled) {
    const file = luaFileOf(lua, name);
    if (file !== undefined && !namesByFile.has(file)) namesByFile.set(file, name);
  }
  const loaded = new Map<string, { plugin: Plugin; file: string }>();

  for (const file of new Set([...namesByFile.keys(), ...files])) {
    try {
      const name = namesByFile.get(file) ?? basename(file, '.lua');
      const plugin = await load(file, name, lua, log);
      for (const schema of [plugin.schema, plugin.credential?.schema, plugin.metadataSchema])
        if (schema) checkSchema(schema);
      const rival = loaded.get(plugin.name);
      if (rival) throw new Error(`${rival.file} is called ${plugin.name} too`);
      loaded.set(plugin.name, { plugin, file });
    } catch (cause) {
      onFailure(explain(file, cause));
    }
  }
  return [...loaded.values()].map(({ plugin }) => plugin);
}

async function load(file: string, name: string, lua: LuaEngine, log: Log): Promise<Plugin> {
  if (SCRIPT.test(extname(file))) return loadScriptPlugin(file, log);
  if (!file.endsWith('.lua')) throw new Error('its name must end in .ts, .js or .lua');
  return loadLuaPlugin(lua, name, file, (message) => log.warn(`the plugin ${name} ${message}`));
}

function explain(file: string, cause: unknown): GwError {
  if (cause instanceof GwError && cause.code === 'BAD_FILE') return cause;
  const why =
    errorCode(cause) === 'ENOENT' ? 'there is no such file' : describeError(cause).replace(/\s+/g, ' ').trim();
  return new GwError('BAD_PLUGIN', `Cannot load the plugin ${file}: ${why.replace(/\.?$/, '.')}`, { cause });
}
