// The operator's plugins, and the lists that name them.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { APISIX_PLUGINS } from '../../src/migrate/apisix-plugins.ts';
import type { Findings, Remark } from '../../src/migrate/findings.ts';
import { isOwn } from '../lua/own-plugin.ts';
import type { Runtime } from '../server/runtime.ts';
import { luaFileOf } from '../server/user-plugins/load.ts';
import type { Configuration } from './configuration.ts';
import { describeGap, type LuaGaps } from './lua-gaps.ts';

/** Only a plugin's file can give its schema, so the files do run, on trial. */
export async function loadOwnPlugins(
  { plugins }: Runtime,
  { settings }: Configuration,
  findings: Findings,
): Promise<void> {
  const install = await plugins.prepare(
    settings.plugins,
    ({ message, fix = 'Correct the file, or take the plugin out of `plugins`. docs/lua.md lists what Lua has.' }) =>
      findings.add({ severity: 'blocker', code: 'own-plugin', problem: `${message} gw would not start.`, fix }),
    { isOnTrial: true },
  );
  install();
}

export function checkPluginLists(
  { plugins }: Runtime,
  { settings, file }: Configuration,
  gaps: LuaGaps,
  findings: Findings,
): void {
  const { registry, lua } = plugins;
  const { enabled = [], enabledForStreams = [], files } = settings.plugins;
  const luaFiles = [
    ...enabled.flatMap((name) => luaFileOf(lua, name) ?? []),
    ...files.filter((file) => file.endsWith('.lua')),
  ];
  for (const name of new Set(luaFiles.filter((each) => existsSync(each))))
    for (const gap of gaps.in(lua.modules.read(name).source)) findings.add(describeGap(gap), { name });
  for (const { name } of [...registry.plugins.values()].filter(isOwn)) {
    const problem =
      'Your own plugins load. Rules were checked against their schemas, but no phase or check_schema was run.';
    const fix = 'Send a request through each on gw. docs/lua.md lists the differences.';
    findings.add({ severity: 'warning', code: 'own-plugin', problem, fix }, { name });
  }
  const lacking = [
    ...enabled.filter((name) => !registry.plugins.has(name) && !luaFileOf(lua, name)),
    ...enabledForStreams.filter((name) => !registry.stream.plugins.has(name)),
  ];
  for (const name of lacking) findings.add({ code: 'listed-plugin', ...explainListed(name, file) }, { name });
}

function explainListed(name: string, config = ''): Omit<Remark, 'code'> {
  if (APISIX_PLUGINS.has(name)) {
    return {
      severity: 'note',
      problem: 'config.yaml lists plugins that gw lacks. It starts without them.',
      fix: 'Nothing, unless a rule uses one, or one works without a rule, as log-rotate does.',
    };
  }
  const folder = resolve(dirname(config), '../apisix/plugins');
  if (existsSync(join(folder, `${name}.lua`))) {
    return {
      severity: 'warning',
      problem: `Your own plugins are among APISIX's files, in ${folder}, where gw does not look.`,
      fix: 'Move them and their modules to FOLDER/apisix/plugins, and set apisix.extra_lua_path to FOLDER/?.lua. Both read that.',
    };
  }
  return {
    severity: 'warning',
    problem: "config.yaml lists plugins that are not APISIX 3.18's, and have no file. gw starts without them.",
    fix: 'Put your own at FOLDER/apisix/plugins/NAME.lua, and set apisix.extra_lua_path to FOLDER/?.lua.',
  };
}
