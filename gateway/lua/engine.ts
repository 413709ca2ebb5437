import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../src/errors.ts';
import type { RequestContext } from '../pipeline/request-context.ts';
import type { Value } from '../routing/expression.ts';
import { ModulePath } from './module-path.ts';
import { type LuaServices, Scope } from './scope.ts';
import { Session } from './session.ts';
import type { LuaValue } from './values.ts';

/** How long the timers' last runs may hold up a shutdown. */
const LAST_RUNS_MS = 2000;

/** A gateway's Lua. Nothing of it loads until code is compiled. */
export class LuaEngine {
  readonly modules: ModulePath;
  readonly #services: () => LuaServices;
  readonly #pluginFiles: (readonly [name: string, file: string])[] = [];
  #session: Session | undefined;

  /** `searchPath` has templates such as `/plugins/?.lua`. */
  constructor(services: () => LuaServices, searchPath: readonly string[]) {
    this.#services = services;
    this.modules = new ModulePath(searchPath);
  }

  get session(): Session {
    if (this.#session && this.#session.vm.whySpent === undefined) return this.#session;
    if (this.#session) this.#services().log.error('Lua starts afresh', { cause: this.#session.vm.whySpent });
    void this.#session?.retire();
    this.#session = new Session(this.#services(), (name) => this.modules.find(name));
    for (const [name, file] of this.#pluginFiles) {
      try {
        this.#load(name, file);
      } catch (error) {
        this.#services().log.error('a Lua plugin failed to load again', { plugin: name, cause: describeError(error) });
      }
    }
    return this.#session;
  }

  /** Runs the file and its `init`, and returns what it says about itself. */
  loadPlugin(name: string, file: string): LuaValue {
    const description = this.#load(name, file);
    this.#pluginFiles.push([name, file]);
    return description;
  }

  /** The value of a variable that Lua code has registered. */
  variable(name: string, context: RequestContext): Value {
    const session = this.#session;
    const id = session?.variables.get(name);
    if (!session || id === undefined || context.ended) return undefined;
    const request = session.requestOf(context);
    const [value] = session.vm.call('run', new Scope(session, 'filter', request), id, request.slot) as LuaValue[];
    return typeof value === 'string' ? value : undefined;
  }

  async close(): Promise<void> {
    if (this.#session) await Promise.race([this.#session.retire(), sleep(LAST_RUNS_MS, undefined, { ref: false })]);
  }

  #load(name: string, file: string): LuaValue {
    const { source, file: shown } = this.modules.read(file);
    return this.session.prepare('load_plugin', name, shown, source)[0];
  }
}
