import type { JsonObject, Path } from '../../src/json.ts';
import type { Schema, WithDefaults } from '../../src/schema/types.ts';
import type { Reply } from '../http/reply.ts';
import type { Log } from '../log.ts';
import type { Condition } from '../routing/expression.ts';
import type { SharedState } from '../state/shared-state.ts';
import type { Identity, RequestContext } from './context.ts';
import type { Template } from './template.ts';
import type { Variable } from './variables.ts';

// biome-ignore lint/suspicious/noConfusingVoidType: a handler that only continues should need no return statement
export type Outcome = Reply | void;

/** Returns a reply to end the request, and nothing to let it go on. Return a promise only when there is a wait. */
export type RequestHandler = (context: RequestContext) => Outcome | Promise<Outcome>;
export type ResponseHandler = (context: RequestContext) => void;

/** In the order that they run. */
export interface Phases {
  readonly rewrite?: RequestHandler;
  readonly access?: RequestHandler;
  readonly beforeProxy?: RequestHandler;
  /** May change `context.response` before it is sent. */
  readonly headerFilter?: ResponseHandler;
  /** Runs once, however the request ended. */
  readonly log?: ResponseHandler;
}

export interface CredentialMatch<Conf> extends Identity {
  readonly conf: Conf;
}

/** What a plugin may use while it compiles, and keep for its handlers. */
export interface PluginSetup<CredentialConf = unknown, Metadata = unknown> {
  /** The key of the object that configures this instance, such as `routes/1`. */
  readonly owner: string;
  readonly state: SharedState;
  readonly log: Log;
  variable(name: string): Variable;
  template(text: string): Template;
  condition(expression: unknown): Condition<RequestContext>;
  /** Tells the operator that a field is accepted but will not do what they may expect. */
  warn(path: Path, message: string): void;
  /** The plugin's metadata as it is now. The same object comes back until it changes. */
  metadata(): Metadata | undefined;
  /** The credential whose identifying field has this value. */
  findCredential(identifier: string): CredentialMatch<CredentialConf> | undefined;
  findConsumer(username: string): Identity | undefined;
}

export interface Plugin<Conf = unknown, CredentialConf = unknown, Metadata = unknown> {
  readonly name: string;
  /** Higher runs first. */
  readonly priority: number;
  readonly category: 'authentication' | 'security' | 'traffic' | 'transform';
  /** The opening of its reference page. */
  readonly description: string;
  readonly example: JsonObject;
  readonly schema: Schema;
  /** Present on authentication plugins: on a consumer or a credential, the configuration is a credential. */
  readonly credential?: { readonly schema: Schema; readonly identifiedBy: string };
  readonly metadataSchema?: Schema;
  /**
   * Runs once for each change of the configuration, and also to check one that may then be refused,
   * so it must have no side effects. It throws to refuse the configuration.
   */
  compile(conf: Conf, setup: PluginSetup<CredentialConf, Metadata>): Phases;
}

type Definition<S, C, M> = {
  readonly schema: S;
  readonly credential?: { readonly schema: C; readonly identifiedBy: keyof WithDefaults<C> };
  readonly metadataSchema?: M;
} & Omit<Plugin<WithDefaults<S>, WithDefaults<C>, WithDefaults<M>>, 'schema' | 'credential' | 'metadataSchema'>;

/** Types a plugin's configuration from its schemas. */
export function definePlugin<const S extends Schema, const C extends Schema, const M extends Schema>(
  definition: Definition<S, C, M>,
): Plugin {
  return definition as unknown as Plugin;
}
