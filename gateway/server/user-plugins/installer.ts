import { GwError } from '../../../src/errors.ts';
import { LuaEngine } from '../../lua/engine.ts';
import { ModulePath } from '../../lua/module-path.ts';
import type { LuaServices } from '../../lua/scope.ts';
import { Dictionaries, memoryStorage } from '../../lua/shared/dictionary.ts';
import { builtInStreamPlugins } from '../../plugins/built-in.ts';
import type { CompileEnvironment } from '../../rules/compile-scope.ts';
import { PluginRegistry } from '../../rules/registry.ts';
import type { Plugin } from '../../sdk/plugin.ts';
import type { PluginSettings, Settings } from '../../settings/settings.ts';
import { loadUserPlugins, luaFileOf } from './load.ts';

type InstallerSettings = Pick<Settings, 'plugins' | 'workers' | 'scratchDir' | 'bodyLimits' | 'logLevel'>;

const fileIsGone = (name: string): GwError =>
  new GwError('BAD_PLUGIN', `Cannot load the plugin ${name}: its file is no longer on extra_lua_path.`, {
    fix: 'Put it back, or take the name out of `plugins`.',
  });

/** Keeps a process's registry and Lua in step with the operator's plugin files. */
export class PluginInstaller {
  readonly registry: PluginRegistry;
  lua: LuaEngine;
  /** What was installed last. */
  current: PluginSettings;
  readonly #settings: InstallerSettings;
  readonly #builtIn: readonly Plugin[];
  readonly #environment: () => CompileEnvironment;
  #openStorage: ConstructorParameters<typeof Dictionaries>[1] = memoryStorage;
  readonly #dictionaries: Dictionaries;
  /** The plugins in the `plugins` list that were loaded from a file. */
  #listed: readonly string[] = [];

  constructor(settings: InstallerSettings, builtIn: readonly Plugin[], environment: () => CompileEnvironment) {
    this.#settings = settings;
    this.#builtIn = builtIn;
    this.#environment = environment;
    this.current = settings.plugins;
    this.#dictionaries = new Dictionaries(settings.plugins.dictionarySizes, (name) => this.#openStorage(name));
    this.registry = new PluginRegistry(builtIn, settings.plugins.enabled);
    this.registry.stream.replace(builtInStreamPlugins, settings.plugins.enabledForStreams);
    this.lua = this.#newEngine(settings.plugins);
  }

  /**
   * Loads the files afresh, and returns the step that puts them in place; the rules must be compiled again with it.
   * That returns one more, for when the old rules have stopped serving. If `onFailure` throws, nothing has changed.
   * With `isOnTrial`, their Lua starts no timer and writes no file.
   */
  async prepare(
    wanted: PluginSettings,
    onFailure: (error: GwError) => void,
    { isOnTrial = false } = {},
  ): Promise<() => () => void> {
    if (this.#settings.workers > 1 && this.#openStorage === memoryStorage) {
      this.#openStorage = (await import('../../lua/shared/file-storage.ts')).fileStorage(this.#settings.scratchDir);
    }
    const engine = this.#newEngine(wanted);
    const lua = isOnTrial ? engine.onTrial(this.#environment().log) : engine;
    const vanished = wanted.enabled?.find((name) => this.#listed.includes(name) && !luaFileOf(lua, name));
    if (vanished !== undefined) onFailure(fileIsGone(vanished));
    const own = await loadUserPlugins(wanted, lua, this.#environment().log, onFailure).catch((error: unknown) => {
      void lua.close();
      throw error;
    });
    return () => {
      const old = this.lua;
      [this.lua, this.current] = [lua, wanted];
      const names = own.map(({ name }) => name);
      this.#listed = wanted.enabled?.filter((name) => luaFileOf(lua, name)) ?? [];
      this.registry.replace(
        [...this.#builtIn.filter(({ name }) => !names.includes(name)), ...own.map((plugin) => this.#inPlace(plugin))],
        wanted.enabled && [...wanted.enabled, ...names],
        (name) => !wanted.enabled?.includes(name) && luaFileOf(lua, name) !== undefined,
      );
      this.registry.stream.replace(builtInStreamPlugins, wanted.enabledForStreams);
      return () => void old.close();
    };
  }

  /** One that replaces a built-in plugin is taken to do the same job. Its secrets are encrypted all the same. */
  #inPlace(own: Plugin): Plugin {
    const declares = this.#builtIn.find(({ name }) => name === own.name)?.declares;
    return declares ? { ...own, declares: { ...declares, storesMetadataPlain: false } } : own;
  }

  #newEngine({ luaPath, attributes }: PluginSettings): LuaEngine {
    const { bodyLimits, workers, logLevel } = this.#settings;
    const services = (): LuaServices => ({
      ...this.#environment(),
      bodyLimits,
      workers,
      logLevel,
      dictionaries: this.#dictionaries,
      // A plugin's `init` reads them before they are the current ones.
      attributesOf: (plugin) => (Object.hasOwn(attributes, plugin) ? attributes[plugin] : undefined),
      identifyingFieldOf: (plugin) => this.registry.plugins.get(plugin)?.credential?.identifiedBy,
    });
    return new LuaEngine(services, new ModulePath(luaPath));
  }
}
