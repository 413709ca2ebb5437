import type { Socket } from 'node:net';
import { describeError } from '../../src/errors.ts';
import type { Log, LogFields } from '../base/log.ts';
import { noRoom } from '../base/overload/byte-budget.ts';
import { Overloaded } from '../base/overload/overloaded.ts';
import { pressure } from '../base/overload/pressure.ts';
import { MAX_BACKLOG_MS, scheduler } from '../base/overload/scheduler.ts';
import { fromBytes } from '../http/bytes.ts';
import type { ExchangeObserver } from '../http/exchange.ts';
import { Role } from '../http/header-roles.ts';
import { type Field, HeaderList, HeaderName } from '../http/headers.ts';
import { type ResponseHead, UNFRAMED } from '../http/message.ts';
import { encodeReply, errorReply, type Reply } from '../http/reply.ts';
import { splice } from '../http/sockets.ts';
import { renewPatternTime } from '../routing/pattern-time.ts';
import type { Answer } from '../sdk/interceptor.ts';
import type { ResponseContext } from '../sdk/request-context.ts';
import { Attempts } from '../upstream/attempts.ts';
import type { ConnectionPools } from '../upstream/pool.ts';
import { loadBody } from './body-variables.ts';
import { Chain, NO_PLUGINS, type Step } from './chain.ts';
import type { Context, Interception } from './context.ts';
import { DeferredResponse } from './deferred-response.ts';
import { faultOfAbort, faultOfError, faultOfReply, NO_ROUTE, noNodeIn } from './faults.ts';
import { FilteredBody } from './filtered-body.ts';
import { Forwarder, type Responder } from './forwarder.ts';
import { Playback, Recording, type ResponseSource, SLICE_BYTES } from './interception.ts';
import { applyMasks, endRequest, type LogRunner, runLogSteps } from './log-phase.ts';
import { matchOnTrial, TOO_SLOW } from './match-on-trial.ts';
import { Refused } from './refused.ts';
import { bodyFiltersFor, filterHead, type HeadRunner } from './response-filters.ts';
import type { Refusal, RuleView, ServedRoute } from './rule-view.ts';
import { targetOf } from './upstream-choice.ts';

/** Sees every request that meets the rules. */
export interface RequestObserver {
  onStart(context: Context): void;
  /** After the `log` phase. */
  onEnd(context: Context): void;
}

export interface FlowServices {
  readonly observer: RequestObserver;
  readonly rules: RuleView;
  readonly pools: ConnectionPools;
  readonly log: Log;
  readonly serverHeader: Field;
  /** Report the upstream's status on every response, not only on a 5xx. */
  readonly showUpstreamStatus: boolean;
  readonly labelCharset: ((head: ResponseHead) => void) | undefined;
}

const NOT_FOUND: Reply = { status: 404, body: { error_msg: '404 Route Not Found' } };
const TRY_LATER: Reply = { ...errorReply(503, 'the gateway is overloaded'), headers: { 'Retry-After': '1' } };
const UPSTREAM_STATUS = new HeaderName('X-APISIX-Upstream-Status');
const EMPTY_CHAIN = Chain.of(NO_PLUGINS);

type Stage =
  'global' | 'route-rewrite' | 'global-access' | 'route-access' | 'global-before-proxy' | 'route-before-proxy';

/** One request's way through the rules. It runs synchronously until a plugin, or the upstream, makes it wait. */
export class Flow implements ExchangeObserver, Responder, HeadRunner, LogRunner {
  readonly #services: FlowServices;
  readonly #context: Context;
  #route: ServedRoute | undefined = undefined;
  #globalChain = EMPTY_CHAIN;
  #chain = EMPTY_CHAIN;
  #stage: Stage = 'global';
  #steps: readonly Step[] = EMPTY_CHAIN.request;
  #next = 0;
  #runningPlugin: string | undefined = undefined;
  #consumerApplied = false;
  #isSlowToMatch = false;
  #source: ResponseSource | undefined = undefined;
  #filteredBody: FilteredBody | undefined = undefined;
  #deferred: DeferredResponse | undefined = undefined;

  constructor(services: FlowServices, context: Context) {
    this.#services = services;
    this.#context = context;
    context.exchange.observer = this;
  }

  start(): void {
    const { startedAt, exchange } = this.#context;
    if (pressure.critical) this.onError(pressure.critical);
    else if (scheduler.mustWait(exchange.peer, startedAt)) this.#queue(this.#match);
    else this.#work(this.#match, startedAt);
  }

  onClientDrain(): void {
    if (this.#filteredBody) this.#filteredBody.onClientDrain();
    else this.#source?.resume();
  }

  onClientAbort(status: number): void {
    if (!this.#context.response) {
      this.#context.responseSource = 'proxy';
      this.#context.fault = faultOfAbort(status, this.#context);
    }
    this.#context.response ??= { status, reason: '', headers: new HeaderList(), bodyLength: UNFRAMED };
    // Many clients can leave in one turn.
    if (this.#isSlow) this.#finish(true);
    else this.#work(this.#finish);
  }

  beginResponse(head: ResponseHead): boolean {
    if (!this.#hasResponseSteps) return this.#beginResponse(head);
    if (this.#isSlow) {
      this.#deferResponse().head = head;
      return true;
    }
    const startedAt = performance.now();
    renewPatternTime();
    const goesOn = this.#beginResponse(head);
    scheduler.record(this.#workSource, startedAt);
    return goesOn;
  }

  beginTunnel(head: ResponseHead, upstream: Socket): void {
    const { exchange } = this.#context;
    const goesOn = this.#prepareResponse(head);
    const client = goesOn && head.status === 101 ? exchange.switchProtocols(head) : undefined;
    if (client) {
      const [read, written] = [client.bytesRead, client.bytesWritten];
      splice(client, upstream, () => {
        this.#context.tunnelled = { received: client.bytesRead - read, sent: client.bytesWritten - written };
        this.#finish();
      });
      return;
    }
    upstream.destroy();
    if (!goesOn) return;
    // A plugin changed the status, which refuses the upgrade.
    if (!this.#filteredBody) exchange.sendHead(head);
    this.endResponse();
  }

  writeBody(buffer: Buffer, start: number, end: number): boolean {
    if (this.#deferred) return this.#deferred.add(buffer, start, end);
    if (this.#filteredBody) return this.#filteredBody.push(buffer, start, end);
    return this.#context.sendBody(buffer, start, end);
  }

  endResponse(trailers?: HeaderList): void {
    if (this.#deferred || (!this.#filteredBody && this.#hasResponseSteps && this.#isSlow && this.#isOpenEnded)) {
      this.#context.upstreamEndedAt ||= performance.now();
      this.#deferResponse().end = { trailers };
    } else if (this.#filteredBody) {
      this.#context.upstreamEndedAt ||= performance.now();
      this.#filteredBody.end(trailers);
    } else this.#complete(trailers);
  }

  fail(status: number): void {
    if (this.#deferred) this.#deferred.end = status;
    else if (!this.#context.exchange.responseStarted) {
      this.#reply(errorReply(status), this.#context.endedBy === undefined ? 'proxy' : 'rules');
    } else {
      this.#finish();
      this.#context.exchange.abort();
    }
  }

  report(level: 'warn' | 'error', message: string, fields: LogFields): void {
    const { route, method, path, variables } = this.#context;
    const id = variables.get('apisix_request_id');
    // The query stays out: it may carry a key.
    this.#services.log[level](message, {
      route: route?.id,
      ...fields,
      request: `${method} ${fromBytes(path)}`,
      request_id: id && fromBytes(id),
    });
  }

  runStep<T>(step: Step<(context: ResponseContext) => T>): T {
    this.#runningPlugin = step.plugin;
    return step.run(this.#context as ResponseContext);
  }

  onStatusChange(before: number): void {
    const detail = `the status was ${before} before it`;
    this.#context.statusChange = { kind: 'plugin', detail, plugin: this.#runningPlugin, subject: this.#runningRule };
  }

  /** The key of the object that configures the plugin that ran last. */
  get #runningRule(): string | undefined {
    const name = this.#runningPlugin;
    if (name === undefined) return undefined;
    const global = this.#globalChain.plugins.get(name);
    return ((this.#stage.startsWith('global') && global) || this.#chain.plugins.get(name) || global)?.owner;
  }

  /** Whose work this is, for the scheduler. */
  get #workSource(): object {
    return this.#route ?? this.#context.exchange.peer;
  }

  /** Whether it has been slow lately, and this is not its turn. */
  get #isSlow(): boolean {
    return scheduler.isWary && scheduler.mustWaitAsSlow(this.#workSource);
  }

  /** A client that can tell that it has the whole response must not get ahead of its `log` phase. */
  get #isOpenEnded(): boolean {
    return (this.#context.response as ResponseHead).bodyLength < 0 && this.#context.bodyBytesSent > 0;
  }

  get #hasResponseSteps(): boolean {
    return this.#chain.hasResponseSteps || this.#globalChain.hasResponseSteps;
  }

  #work(work: (this: Flow) => void, startedAt = performance.now()): void {
    renewPatternTime();
    try {
      work.call(this);
    } catch (error) {
      this.onError(error);
    }
    scheduler.record(this.#workSource, startedAt);
  }

  #defer(work: (this: Flow) => void): void {
    scheduler.defer(this.#workSource, () => this.#context.finished || this.#work(work));
  }

  /** Like `#defer`, for a request that nothing has been done for yet, and that can be refused instead. */
  #queue(work: (this: Flow) => void): void {
    if (!scheduler.isBehind(this.#workSource)) this.#defer(work);
    else {
      const what = this.#route ? `requests for route ${this.#route.id}` : 'requests';
      this.onError(new Overloaded('delay', `${what} have waited for over ${MAX_BACKLOG_MS} ms of other work`));
    }
  }

  #deferResponse(): DeferredResponse {
    if (this.#deferred) return this.#deferred;
    const deferred = new DeferredResponse();
    this.#deferred = deferred;
    this.#defer(() => {
      if (this.#deferred !== deferred) return;
      this.#deferred = undefined;
      if (deferred.replay(this)) this.#source?.resume();
    });
    return deferred;
  }

  #match(): void {
    const { rules } = this.#services;
    const match = this.#isSlowToMatch ? rules.match(this.#context) : matchOnTrial(rules, this.#context);
    if (match === TOO_SLOW) {
      this.#isSlowToMatch = true;
      this.#queue(this.#match);
      return;
    }
    if (typeof match === 'number') {
      this.#after(loadBody(this.#context, match), () => this.#match());
      return;
    }
    this.#route = match;
    this.#context.route = match;
    if (rules.globalRefusal) {
      this.#refuse(rules.globalRefusal);
      return;
    }
    this.#globalChain = match ? rules.globalChain.beside(match.chain) : rules.globalChain;
    // With no route's plugins to come between them, the global rules' two phases are one stage.
    this.#enter('global', match && !match.refusal ? this.#globalChain.rewrite : this.#globalChain.request);
    if (this.#isSlow) this.#queue(this.#run);
    else this.#run();
  }

  #enter(stage: Stage, steps: readonly Step[]): true {
    this.#stage = stage;
    this.#steps = steps;
    this.#next = 0;
    return true;
  }

  #run(): void {
    do {
      for (;;) {
        if (this.#context.consumer && !this.#consumerApplied && !this.#applyConsumer()) return;
        if (this.#next === this.#steps.length) break;
        const step = this.#steps[this.#next++] as Step;
        if (this.#context.skippedPlugins?.includes(step.plugin)) continue;
        const outcome = this.runStep(step);
        if (!outcome && !this.#isSlow) continue;
        if (!outcome) this.#defer(this.#run);
        else if (outcome instanceof Promise) this.#after(outcome, (reply) => (reply ? this.#obey(reply) : this.#run()));
        else this.#obey(outcome);
        return;
      }
    } while (this.#nextStage());
  }

  /** Returns false once the request has been answered or handed to the upstream. */
  #nextStage(): boolean {
    const route = this.#route;
    if (route === undefined) {
      this.#context.fault = NO_ROUTE;
      this.#reply(NOT_FOUND);
    } else if (route.refusal) this.#refuse(route.refusal);
    else if (this.#stage === 'global') {
      this.#chain = route.chain;
      return this.#enter('route-rewrite', route.chain.rewrite);
    } else if (this.#stage === 'route-rewrite') return this.#enter('global-access', this.#globalChain.access);
    else if (this.#stage === 'global-access') return this.#enter('route-access', this.#chain.access);
    else if (this.#stage === 'route-access') return this.#enter('global-before-proxy', this.#globalChain.beforeProxy);
    else if (this.#stage === 'global-before-proxy') return this.#enter('route-before-proxy', this.#chain.beforeProxy);
    else this.#forward(route);
    return false;
  }

  /** Returns false if the consumer's rules cannot be applied, and the request was refused. */
  #applyConsumer(): boolean {
    const isRewriting = this.#stage === 'route-rewrite';
    if (!this.#context.consumer || !(isRewriting || this.#stage === 'route-access')) return true;
    const stepsDone = this.#next + (isRewriting ? 0 : this.#chain.rewrite.length);
    if (stepsDone < this.#chain.identifiedAfter) return true;
    this.#consumerApplied = true;
    const overrides = this.#services.rules.pluginsOf(this.#context.consumer);
    if ('cause' in overrides) {
      this.#refuse(overrides);
      return false;
    }
    if (overrides.size === 0) return true;
    this.#chain = this.#chain.continueWith(overrides, stepsDone);
    return this.#enter(this.#stage, isRewriting ? this.#chain.rewrite : this.#chain.request);
  }

  #forward(route: ServedRoute): void {
    this.#runningPlugin = undefined;
    // A plugin may have gone on without the body that it asked for.
    if (this.#context.body?.isLost) throw noRoom();
    const { head, maxBodyBytes } = this.#context.exchange;
    if (head.bodyLength > maxBodyBytes) {
      const cause = `the body is over ${maxBodyBytes} bytes`;
      this.report('warn', 'refused a request', { status: 413, cause });
      this.#context.fault = { kind: 'bad_request', detail: cause };
      this.#reply(errorReply(413, cause), 'proxy');
      return;
    }
    this.#askInterceptor(route, 0);
  }

  /** The first that answers takes the upstream's place. */
  #askInterceptor(route: ServedRoute, index: number): void {
    const { interceptions } = this.#context;
    if (index === interceptions.length) {
      this.#callUpstream(route);
      return;
    }
    const { plugin, interceptor } = interceptions[index] as Interception;
    this.#runningPlugin = plugin;
    const proceed = (answer: Answer | undefined): void => {
      if (answer) {
        this.#context.endedBy = plugin;
        this.#play(answer, interceptions.slice(0, index));
      } else this.#askInterceptor(route, index + 1);
    };
    const answer = interceptor.answer();
    if (answer instanceof Promise) this.#after(answer, proceed);
    else proceed(answer);
  }

  #play(answer: Answer, recordedBy: readonly Interception[] = []): void {
    const playback = new Playback();
    const recording = Recording.through(recordedBy, this.#context, this);
    this.#source = recording?.from(playback) ?? playback;
    playback.play(answer, this.#context, recording ?? this)?.catch((error: unknown) => this.onError(error));
  }

  #callUpstream(route: ServedRoute): void {
    this.#runningPlugin = undefined;
    const target = targetOf(this.#context.pickUpstream(), route);
    if (typeof target.upstream === 'string') this.#context.storedUpstreamId = target.upstream;
    const upstream = this.#services.rules.upstreamOf(target);
    if ('cause' in upstream) {
      this.#refuse(upstream);
      return;
    }
    this.#context.upstreamOwner = upstream.owner;
    const nodes = upstream.nodes.current();
    if (nodes instanceof Promise) this.#after(nodes, () => this.#callUpstream(route));
    else if (nodes.problem !== undefined) this.#refuse(noNodeIn(nodes, upstream.owner));
    else {
      const attempts = new Attempts(upstream, nodes, upstream.hashKey?.(this.#context) ?? '');
      this.#context.responseSource = 'upstream';
      this.#context.upstreamScheme = upstream.scheme;
      this.#context.upstreamStartedAt = performance.now();
      const recording = Recording.through(this.#context.interceptions, this.#context, this);
      const forwarder = new Forwarder(
        this.#context,
        recording ?? this,
        this.#services.pools,
        upstream,
        attempts,
        route,
      );
      this.#source = recording?.from(forwarder) ?? forwarder;
      forwarder.start();
    }
  }

  #after<T>(wait: Promise<T>, proceed: (value: T) => void): void {
    wait.then(
      (value) => {
        if (this.#context.finished) return;
        if (scheduler.mustWait(this.#workSource)) this.#defer(() => proceed(value));
        else this.#work(() => proceed(value));
      },
      (error: unknown) => this.onError(error),
    );
  }

  #beginResponse(head: ResponseHead): boolean {
    if (!this.#prepareResponse(head)) return false;
    if (!this.#filteredBody) this.#context.exchange.sendHead(head);
    return true;
  }

  /** Returns false if a filter failed or replied, and that was sent instead. */
  #prepareResponse(head: ResponseHead): boolean {
    const context = this.#context;
    const { headers } = head;
    // What takes the place of a response is not filtered: a filter may be what failed.
    const isFirst = context.response === undefined;
    context.response = head;
    headers.removeRoles(Role.server);
    headers.append(this.#services.serverHeader);
    if (
      context.attempts.length > 0 &&
      ((head.status >= 500 && head.status < 600) || this.#services.showUpstreamStatus)
    ) {
      headers.set(UPSTREAM_STATUS.with(context.attempts.map(({ status }) => status).join(', ')));
    }
    if (context.pendingHeaders) headers.overrideWith(context.pendingHeaders);
    try {
      const reply = isFirst ? filterHead(head, this.#globalChain, this.#chain, this) : undefined;
      this.#services.labelCharset?.(head);
      if (reply) this.#obey(reply);
      else if (isFirst && head.status !== 101) this.#filterBody(head);
      return !reply;
    } catch (error) {
      this.onError(error);
      return false;
    }
  }

  #filterBody(head: ResponseHead): void {
    const filters = bodyFiltersFor(head, this.#globalChain, this.#chain, this);
    if (!filters) return;
    this.#filteredBody = new FilteredBody(this.#context, head, filters, {
      onDrain: () => this.#source?.resume(),
      onEnd: (trailers) => this.#complete(trailers),
      onError: (error, plugin) => {
        this.#runningPlugin = plugin;
        this.onError(error);
      },
    });
  }

  /** Sends the reply of the plugin that ran last. */
  #obey(reply: Reply): void {
    this.#context.endedBy = this.#runningPlugin;
    this.#context.fault = faultOfReply(reply, this.#runningRule);
    this.#reply(reply);
  }

  #reply(reply: Reply, source: Context['responseSource'] = 'rules'): void {
    this.#context.responseSource = source;
    this.#letGo();
    const { head, body } = encodeReply(reply, this.#context.exchange.head.method);
    // Written at once, it would wait in memory for a slow client, uncounted.
    if (body.length > SLICE_BYTES) this.#play({ head, body, source });
    else if (this.beginResponse(head)) {
      this.writeBody(body, 0, body.length);
      this.endResponse();
    }
  }

  #refuse({ status, cause, kind = 'faulty_rule', subject }: Refusal): void {
    this.#context.fault = { kind, detail: cause, subject };
    this.report('error', 'cannot serve the request', { cause });
    this.#reply(errorReply(status));
  }

  onError(error: unknown): void {
    const mayReply = !this.#context.finished && !this.#context.exchange.responseStarted;
    if (error instanceof Overloaded) this.#context.overload = error;
    if (!this.#context.finished) this.#context.fault = faultOfError(error, this.#runningRule);
    if (mayReply && error instanceof Overloaded) this.#reply(TRY_LATER, 'proxy');
    else if (mayReply && error instanceof Refused) this.#obey(error.reply);
    else {
      this.report('error', 'the request failed', { plugin: this.#runningPlugin, cause: describeError(error) });
      if (this.#context.finished) return;
      this.#context.endedBy = this.#runningPlugin;
      this.#deferred = undefined;
      this.fail(500);
    }
  }

  #complete(trailers: HeaderList | undefined): void {
    this.#context.isComplete = true;
    if (this.#hasResponseSteps) this.#work(this.#finish);
    else this.#finish();
    this.#context.exchange.end(trailers);
  }

  /** Stops whatever else could still write to the response. */
  #letGo(): void {
    this.#source?.close();
    this.#filteredBody?.cancel();
    this.#filteredBody = undefined;
    this.#deferred = undefined;
  }

  #finish(logsLater = false): void {
    if (this.#context.finished) return;
    this.#context.finished = true;
    this.#letGo();
    this.#context.body?.release();
    if (logsLater) scheduler.defer(this.#workSource, () => this.#work(this.#log));
    else this.#log();
  }

  #log(): void {
    // If the route's plugins never ran, no global one gives way to them.
    const unreached = this.#stage === 'global' ? this.#route : undefined;
    const global = unreached ? this.#services.rules.globalChain : this.#globalChain;
    // A request that a global plugin refused has the same secrets in it.
    applyMasks(this.#context, global, unreached?.chain ?? this.#chain, this);
    runLogSteps(global.log, this);
    runLogSteps(this.#chain.log, this);
    this.#services.observer.onEnd(this.#context);
    endRequest(this.#context, this);
  }
}
