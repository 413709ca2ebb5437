import { dirname, resolve } from 'node:path';
import { bytes } from '../base/units.ts';
import { inConfigFolder } from './config-folder.ts';
import type { Config } from './config-schema.ts';
import type { PluginSettings, ServeFlags } from './settings.ts';

export function pluginSettings(flags: ServeFlags, config: Config): PluginSettings {
  const inConfig = (path: string): string => inConfigFolder(flags, path);
  const fromFlags = (flags.pluginFiles ?? []).map((file) => resolve(file));
  const files = [...new Set([...(config.gw?.plugin_files ?? []).map(inConfig), ...fromFlags])];
  const { http = {}, http_configuration_snippet: snippet = '' } = config.nginx_config ?? {};
  const declared = [...snippet.matchAll(/^\s*lua_shared_dict\s+(\S+)\s+(\w+)\s*;/gm)];
  return {
    flags: { config: flags.config && resolve(flags.config), pluginFiles: fromFlags },
    enabled: config.plugins,
    enabledForStreams: config.stream_plugins,
    files,
    luaPath: [
      ...(config.apisix?.extra_lua_path?.split(';') ?? []).filter(Boolean).map((template) => inConfig(template.trim())),
      ...files.filter((file) => file.endsWith('.lua')).map((file) => resolve(dirname(file), '?.lua')),
    ],
    attributes: config.plugin_attr ?? {},
    dictionarySizes: new Map([
      ...declared.map(([, name = '', size = '']) => [name, bytes(size)] as const),
      ...Object.entries(http.custom_lua_shared_dict ?? {}).map(([name, size]) => [name, bytes(size)] as const),
    ]),
  };
}
