import type { Log, LogLevel } from '../base/log.ts';
import type { OutboundClient } from '../outbound/http-client.ts';
import type { BodyLimits } from '../pipeline/body-variables.ts';
import type { CredentialMatch, LuaPhase } from '../sdk/plugin.ts';
import type { Identity, RequestContext } from '../sdk/request-context.ts';
import type { LuaRequest } from './request.ts';
import type { Dictionaries } from './shared/dictionary.ts';
import type { CallScope, HostFunction } from './vm.ts';

/** What the gateway offers to Lua. */
export interface LuaServices {
  readonly log: Log;
  readonly logLevel: LogLevel;
  readonly outbound: Pick<OutboundClient, 'request'>;
  readonly bodyLimits: BodyLimits;
  readonly dictionaries: Dictionaries;
  readonly workers: number;
  /** The state is only for a check or a dry run: its timers never fire, and it writes no file. */
  readonly isOnTrial?: boolean;
  /** A plugin's section under `plugin_attr` in config.yaml. */
  attributesOf(plugin: string): unknown;
  identifyingFieldOf(plugin: string): string | undefined;
  metadataOf(plugin: string): unknown;
  findCredential(plugin: string, identifier: string): CredentialMatch<unknown> | undefined;
  findConsumer(username: string): Identity | undefined;
}

/** What belongs to one Lua state. */
export interface LuaState {
  readonly services: LuaServices;
  /** The names given to `core.ctx.register_var`, with their handlers. */
  readonly variables: Map<string, number>;
  readonly callersLine: string;
  /** Whether a reload or a shutdown has taken it out of service. */
  readonly isRetired: boolean;
  newHandlerId(): number;
  /** Returns the new handler's id, or nothing if there are too many timers. */
  startTimer(delayMs: number, repeats: boolean): number | undefined;
  findModule(name: string): { file: string; source: string } | undefined;
}

export type Host = Readonly<Record<string, HostFunction<Scope>>>;

/** The circumstances of one call into Lua. */
export class Scope implements CallScope {
  readonly state: LuaState;
  /** `init` is while code loads, and `filter` is while a route is matched or a variable read. */
  readonly phase: LuaPhase | 'init' | 'filter' | 'timer';
  readonly optionalRequest: LuaRequest | undefined;
  /** Differs for every compiled configuration. */
  readonly handlerId: number;

  constructor(state: LuaState, phase: Scope['phase'], request?: LuaRequest, handlerId = 0) {
    this.state = state;
    this.phase = phase;
    this.optionalRequest = request;
    this.handlerId = handlerId;
  }

  get request(): LuaRequest {
    if (this.optionalRequest) return this.optionalRequest;
    throw new Error(`there is no request ${this.phase === 'timer' ? 'in a timer' : 'while the code loads'}`);
  }

  get context(): RequestContext {
    return this.request.context;
  }

  get isRequestPhase(): boolean {
    return this.phase === 'access' || this.phase === 'rewrite' || this.phase === 'before_proxy';
  }

  /** Throws unless this call may wait, which `what` needs. */
  mustWait(what: string): void {
    if (this.isRequestPhase || this.phase === 'timer') return;
    throw new Error(`${what} cannot wait in the ${this.phase} phase; use an earlier phase, or ngx.timer.at`);
  }

  onWait(abandon: () => void): void {
    if (this.optionalRequest) this.optionalRequest.abandon = abandon;
  }
}
