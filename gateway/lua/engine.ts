import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../src/errors.ts';
import type { Log } from '../base/log.ts';
import type { Value } from '../routing/expression.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import type { ModulePath } from './module-path.ts';
import { LuaParser } from './parser.ts';
import { type LuaServices, Scope } from './scope.ts';
import { Session } from './session.ts';
import type { LuaValue } from './values.ts';

/** How long the timers' last runs may hold up a shutdown. */
const LAST_RUNS_MS = 2000;

/** Whether the route with this key has this `filter_func` stored. */
type IsStored = (owner: string, filter: string) => boolean;

/** The request of a dry run meets rules that serve, whose Lua must not run in the state that serves. */
export interface StandIn {
  /** Where the request's Lua runs instead. */
  readonly engine: LuaEngine;
  /** Told of code that has a say about the request, and was not run. */
  onUnrun(what: string): void;
}

const standIns = new WeakMap<RequestContext, StandIn>();

export function setStandIn(context: RequestContext, standIn: StandIn): void {
  standIns.set(context, standIn);
}

export function standInFor(context: RequestContext): StandIn | undefined {
  return context.isDryRun ? standIns.get(context) : undefined;
}

/** A gateway's Lua. Nothing of it loads until code is compiled. */
export class LuaEngine {
  readonly modules: ModulePath;
  readonly #services: () => LuaServices;
  readonly #pluginFiles: (readonly [name: string, file: string])[] = [];
  #session: Session | undefined;
  /** On trial, the engine that serves. */
  #origin: LuaEngine | undefined;
  #isStored: IsStored | undefined;
  #parser: LuaParser | undefined;

  constructor(services: () => LuaServices, modules: ModulePath) {
    this.#services = services;
    this.modules = modules;
  }

  /**
   * An engine with the same plugins and a state of its own, from which nothing reaches this one.
   * With `isStored` it is a viewer's: rules' code is only parsed there, but for the filters that an admin has stored.
   */
  onTrial(log: Log, isStored?: IsStored): LuaEngine {
    const services = (): LuaServices => {
      const live = this.#services();
      return { ...live, log, dictionaries: live.dictionaries.overlay(), isOnTrial: true };
    };
    const engine = new LuaEngine(services, this.modules.copy());
    engine.#pluginFiles.push(...this.#pluginFiles);
    [engine.#origin, engine.#isStored] = [this, isStored];
    return engine;
  }

  /** Present where a rule's code is parsed and not run. */
  get parser(): LuaParser | undefined {
    if (this.#isStored) this.#parser ??= new LuaParser();
    return this.#parser;
  }

  mayRunFilter(owner: string, source: string): boolean {
    return this.#isStored?.(owner, source) ?? true;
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
    const standIn = standInFor(context);
    return standIn ? this.#dryRunVariable(name, context, standIn) : this.#ownVariable(name, context);
  }

  #dryRunVariable(name: string, context: RequestContext, { engine, onUnrun }: StandIn): Value {
    if (![this.#origin ?? this, engine].some((each) => each.#session?.variables.has(name))) return undefined;
    // What a plugin registers as it loads is there on trial too. What a request has registered is not.
    if (!this.#isStored && engine.session.variables.has(name)) return engine.#ownVariable(name, context);
    onUnrun(`$${name} was taken to have no value: the Lua code that gives it one was not run`);
    return undefined;
  }

  #ownVariable(name: string, context: RequestContext): Value {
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
