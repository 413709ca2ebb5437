import type { JsonObject, Path } from '../../src/json.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import type { Schema, WithDefaults } from '../../src/schema/types.ts';
import type { Log } from '../base/log.ts';
import type { Share } from '../base/shared-resources.ts';
import type { HeaderList } from '../http/headers.ts';
import type { Reply } from '../http/reply.ts';
import type { Condition } from '../routing/expression.ts';
import type { SharedState } from '../state/shared-state.ts';
import type { Batcher, BatchOptions } from './batcher.ts';
import type { HttpCaller, LogFiles, TcpSender, UdpSender } from './clients.ts';
import type { Declarations } from './declarations.ts';
import type { Metrics } from './metrics.ts';
import type { Mirror } from './mirror.ts';
import type { NodeFacts } from './node-facts.ts';
import type { Redactor } from './redactor.ts';
import type { Identity, RequestContext, ResponseContext } from './request-context.ts';
import type { RequestMask } from './request-mask.ts';
import type { Template } from './template.ts';
import type { UpstreamChoice, WeightedUpstream } from './upstream-choice.ts';
import type { Variable } from './variables.ts';

// biome-ignore lint/suspicious/noConfusingVoidType: a handler that only continues should need no return statement
export type Outcome = Reply | void;

/** Returns a reply to end the request, and nothing to let it go on. Return a promise only when there is a wait. */
export type RequestHandler = (context: RequestContext) => Outcome | Promise<Outcome>;

/** The parts of a response around the body that is being filtered. */
export interface FilteredResponse {
  /** Known once the chunks have ended. What is here when the filters have ended goes to the client. */
  trailers: HeaderList | undefined;
  /** Sends the head now, and not with the first output. A failure after this can only cut the response off. */
  sendHead(): void;
}

/** What takes the place of a response's body: these bytes, or what a function makes of its chunks as they arrive. */
export type BodyFilter =
  Buffer | ((chunks: AsyncIterable<Buffer>, response: FilteredResponse) => AsyncIterable<Buffer | string>);

/** In the order that they run. */
export interface Phases {
  readonly rewrite?: RequestHandler;
  readonly access?: RequestHandler;
  readonly beforeProxy?: RequestHandler;
  /** May change `context.response` before it is sent, or return a reply to send instead, which no filter sees. */
  readonly headerFilter?: (context: ResponseContext) => Outcome;
  /** Returns nothing to leave the body alone. The headers can still be changed. */
  readonly bodyFilter?: (context: ResponseContext) => BodyFilter | undefined;
  /** Says how the request is shown to every `log` handler, the access log and taps. It runs however the request ended. */
  readonly mask?: (context: ResponseContext) => RequestMask | undefined;
  /** Runs once, however the request ended. */
  readonly log?: (context: ResponseContext) => void;
}

export type LuaPhase = 'rewrite' | 'access' | 'before_proxy' | 'header_filter' | 'body_filter' | 'log';

export interface CredentialMatch<Conf> extends Identity {
  readonly conf: Conf;
}

/** Another plugin, compiled to run as a step of this one. */
export interface NestedPlugin {
  readonly authenticates: boolean;
  /** Its request phases. `gw explain` holds it back by itself, if it has effects. */
  readonly run: RequestHandler;
}

/** What a plugin may use while it compiles, and keep for its handlers. */
export interface PluginSetup<CredentialConf = unknown, Metadata = unknown> {
  /** The key of the object that configures this instance, such as `routes/1`. */
  readonly owner: string;
  /** @internal A client or the like. It opens with its first use, and closes when no serving rule has asked for it. */
  readonly shared: Share;
  readonly state: SharedState;
  readonly log: Log;
  readonly http: HttpCaller;
  readonly udp: UdpSender;
  readonly tcp: TcpSender;
  readonly files: LogFiles;
  /** This gateway as a whole, with all its workers. */
  node(): Promise<NodeFacts>;
  /** This process's metrics. `scrape` gives the whole machine's, as Prometheus reads them. */
  readonly metrics: Metrics;
  scrape(): Promise<Buffer>;
  /** For what is sent off in the background, such as log entries. */
  batcher<Entry>(options: BatchOptions<Entry>): Batcher<Entry>;
  /** Masks credentials for logs. A plugin that reads one from a header or an argument adds that name. */
  readonly redactor: Redactor;
  /** @deprecated The earlier name of `redactor`. */
  readonly concealer: Redactor;
  /** The plugin's section of `plugin_attr` in config.yaml. */
  readonly attributes: unknown;
  /** The port on which clients reach this gateway over TLS. */
  readonly httpsPort: number;
  variable(name: string): Variable;
  template(text: string): Template;
  condition(expression: unknown): Condition<RequestContext>;
  /** Compiles the list at `path` in the configuration, for `context.sendTo`. Call it in `compile`, not in a handler. */
  upstreams(path: Path, entries: readonly WeightedUpstream[]): UpstreamChoice;
  /** A server that is sent copies of requests. `upstream` has one node. */
  mirror(upstream: Upstream): Mirror;
  /** Compiles the plugin `name`, whose configuration is at `path` in this one's. It has counters of its own. */
  plugin(path: Path, name: string, conf: unknown): NestedPlugin;
  /** Compiles Lua chunks that each return a `function(conf, ctx)`, to run in the sandbox. */
  lua(phase: LuaPhase, sources: readonly string[], conf: object): Phases;
  /** Tells the operator that a field is accepted but will not do what they may expect. */
  warn(path: Path, message: string): void;
  /** The plugin's metadata as it is now. The same object comes back until it changes. */
  metadata(): Metadata | undefined;
  /** The credential whose identifying field has this value. */
  findCredential(identifier: string): CredentialMatch<CredentialConf> | undefined;
  findConsumer(username: string): Identity | undefined;
  /** The handler of a path that some plugin lists under `endpoints`. */
  findEndpoint(path: string): RequestHandler | undefined;
}

/** How an authentication plugin's configuration on a consumer or a credential is read. */
export interface CredentialDefinition<Conf = unknown, Prepared = unknown> {
  readonly schema: Schema;
  /** The field that a request presents. */
  readonly identifiedBy: string;
  /** Adds what must be made once and stored, when the Admin API writes it. */
  complete?(written: JsonObject, stored: JsonObject | undefined): JsonObject;
  /** Makes what `findCredential` gives, which is otherwise the configuration. It throws to refuse it. */
  prepare?(conf: Conf, warn: PluginSetup['warn']): Prepared;
}

export type DryRunBehaviour =
  /** They and `headerFilter` change nothing but the request and its response, and do not wait: they can be run. */
  | 'run'
  /** They never end or redirect a request. */
  | 'passes'
  /** The request goes on, unless this is so: "the quota is used up". */
  | { readonly unless: string }
  /** It always answers, with this: "the function's response". */
  | { readonly answers: string; readonly status?: number };

type Endpoints<CredentialConf, Metadata> = Readonly<
  Record<string, (context: RequestContext, setup: PluginSetup<CredentialConf, Metadata>) => Reply | Promise<Reply>>
>;

export function endpointsOf({ endpoints = {} }: Plugin, attributes: unknown): Endpoints<unknown, unknown> {
  return typeof endpoints === 'function' ? endpoints(attributes) : endpoints;
}

export interface Plugin<Conf = unknown, CredentialConf = unknown, Metadata = unknown> {
  readonly name: string;
  /** Higher runs first. */
  readonly priority: number;
  readonly category:
    | 'authentication'
    | 'security'
    | 'traffic'
    | 'transform'
    | 'serverless'
    | 'observability'
    | 'custom';
  /** The opening of its reference page. */
  readonly description: string;
  readonly example: JsonObject;
  /** Where a route has this plugin too, a global rule's does not run. */
  readonly prefersRoute?: boolean;
  /** Its `bodyFilter` comes after those of plugins without this, whatever their priority or rule: for compression. */
  readonly filtersLast?: boolean;
  /** For one that identifies consumers, and has no `credential` of its own. */
  readonly authenticates?: boolean;
  readonly schema: Schema;
  /** Present on authentication plugins: on a consumer or a credential, the configuration is a credential. */
  readonly credential?: CredentialDefinition;
  readonly metadataSchema?: Schema;
  /** Makes what `metadata` gives. It throws to refuse the metadata. */
  prepareMetadata?(metadata: Metadata, setup: Pick<PluginSetup, 'files'>): Metadata;
  /** Fields that the Admin API asks of a rule, unless the metadata has them. That may still go later. */
  readonly requiredUnlessInMetadata?: readonly string[];
  /** @internal */
  readonly declares?: Declarations<Conf>;
  /** By path, for GET on the control API, which asks for no key. They run in the primary process. */
  readonly controlEndpoints?: Readonly<Record<string, (setup: Pick<PluginSetup, 'node'>) => Reply | Promise<Reply>>>;
  /** By path. They are served only through a route with `public-api`. */
  readonly endpoints?:
    | Endpoints<CredentialConf, Metadata>
    | ((attributes: unknown) => Endpoints<CredentialConf, Metadata>);
  /** What `gw explain` does with its request phases. Without this, it leaves them out and says that the outcome is open. */
  readonly dryRun?: DryRunBehaviour | ((conf: Conf) => DryRunBehaviour);
  /** @deprecated The earlier name of `dryRun`. */
  readonly forecast?: DryRunBehaviour | ((conf: Conf) => DryRunBehaviour);
  /**
   * Runs once for each change of the configuration, and also to check one that may then be refused,
   * so it must have no side effects. It throws to refuse the configuration.
   */
  compile(conf: Conf, setup: PluginSetup<CredentialConf, Metadata>): Phases;
}

export const UNDESCRIBED = { category: 'custom', description: '', example: {} } as const;
type Optional = keyof typeof UNDESCRIBED;

type Definition<S, C, M, P> = {
  readonly schema: S;
  readonly credential?: { readonly schema: C; readonly identifiedBy: keyof WithDefaults<C> } & Pick<
    CredentialDefinition<WithDefaults<C>, P>,
    'complete' | 'prepare'
  >;
  readonly metadataSchema?: M;
} & Omit<Plugin<WithDefaults<S>, NoInfer<P>, WithDefaults<M>>, 'schema' | 'credential' | 'metadataSchema' | Optional> &
  Partial<Pick<Plugin, Optional>>;

/** Types a plugin's configuration from its schemas. */
export function definePlugin<
  const S extends Schema,
  const C extends Schema,
  const M extends Schema,
  P = WithDefaults<C>,
>(definition: Definition<S, C, M, P>): Plugin {
  return { ...UNDESCRIBED, ...definition } as unknown as Plugin;
}
