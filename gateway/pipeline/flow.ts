import type { Socket } from 'node:net';
import { describeError } from '../../src/errors.ts';
import { fromBytes } from '../http/bytes.ts';
import type { ExchangeObserver } from '../http/exchange.ts';
import { Role } from '../http/header-roles.ts';
import { type Field, HeaderList, HeaderName } from '../http/headers.ts';
import { type ResponseHead, UNFRAMED } from '../http/message.ts';
import { encodeReply, errorReply, type Reply } from '../http/reply.ts';
import { splice } from '../http/sockets.ts';
import type { Log, LogFields } from '../log.ts';
import { Attempts } from '../upstream/attempts.ts';
import { Forwarder, type Responder } from '../upstream/forwarder.ts';
import type { ConnectionPools } from '../upstream/pool.ts';
import { loadBody } from './body-variables.ts';
import { Chain, NO_PLUGINS, type Step } from './chain.ts';
import type { Context } from './context.ts';
import type { Refusal, RuleView, ServedRoute } from './rule-view.ts';

export interface FlowServices {
  readonly rules: RuleView;
  readonly pools: ConnectionPools;
  readonly log: Log;
  readonly serverHeader: Field;
  /** Report the upstream's status on every response, not only on a 5xx. */
  readonly showUpstreamStatus: boolean;
}

const NOT_FOUND: Reply = { status: 404, body: { error_msg: '404 Route Not Found' } };
const UPSTREAM_STATUS = new HeaderName('X-APISIX-Upstream-Status');
const EMPTY_CHAIN = Chain.of(NO_PLUGINS);

type Stage = 'global' | 'route' | 'global-before-proxy' | 'route-before-proxy';

/** One request's way through the rules. It runs synchronously until a plugin, or the upstream, makes it wait. */
export class Flow implements ExchangeObserver, Responder {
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
  #forwarder: Forwarder | undefined = undefined;
  #skipFilters = false;
  #ended = false;

  constructor(services: FlowServices, context: Context) {
    this.#services = services;
    this.#context = context;
    context.exchange.observer = this;
  }

  start(): void {
    try {
      this.#match();
    } catch (error) {
      this.#onError(error);
    }
  }

  onClientDrain(): void {
    this.#forwarder?.onClientDrain();
  }

  onClientAbort(status: number): void {
    this.#context.response ??= { status, reason: '', headers: new HeaderList(), bodyLength: UNFRAMED };
    this.#finish();
  }

  beginResponse(head: ResponseHead): boolean {
    if (!this.#prepareResponse(head)) return false;
    this.#context.exchange.sendHead(head);
    return true;
  }

  beginTunnel(head: ResponseHead, upstream: Socket): void {
    const client = this.#prepareResponse(head) ? this.#context.exchange.switchProtocols(head) : undefined;
    if (client) splice(client, upstream, () => this.#finish());
    else upstream.destroy();
  }

  endResponse(trailers?: HeaderList): void {
    this.#finish();
    this.#context.exchange.end(trailers);
  }

  fail(status: number): void {
    if (!this.#context.exchange.responseStarted) {
      this.#reply(errorReply(status));
      return;
    }
    this.#finish();
    this.#context.exchange.abort();
  }

  report(level: 'warn' | 'error', message: string, fields: LogFields): void {
    const { route, method, path } = this.#context;
    // The query stays out: it may carry a key.
    this.#services.log[level](message, { route: route?.id, ...fields, request: `${method} ${fromBytes(path)}` });
  }

  #match(): void {
    const { rules } = this.#services;
    const match = rules.match(this.#context);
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
    this.#globalChain = rules.globalChain;
    this.#enter('global', rules.globalChain.request);
    this.#run();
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
        if (this.#stage === 'route' && this.#context.consumer && !this.#applyConsumer()) return;
        if (this.#next === this.#steps.length) break;
        const outcome = this.#runStep(this.#steps[this.#next++] as Step);
        if (!outcome) continue;
        if (outcome instanceof Promise) this.#after(outcome, (reply) => (reply ? this.#reply(reply) : this.#run()));
        else this.#reply(outcome);
        return;
      }
    } while (this.#nextStage());
  }

  #runStep<T>(step: Step<(context: Context) => T>): T {
    this.#runningPlugin = step.plugin;
    return step.run(this.#context);
  }

  /** Returns false once the request has been answered or handed to the upstream. */
  #nextStage(): boolean {
    const route = this.#route;
    if (route === undefined) this.#reply(NOT_FOUND);
    else if (route.refusal) this.#refuse(route.refusal);
    else if (this.#stage === 'global') {
      this.#chain = route.chain;
      return this.#enter('route', route.chain.request);
    } else if (this.#stage === 'route') return this.#enter('global-before-proxy', this.#globalChain.beforeProxy);
    else if (this.#stage === 'global-before-proxy') return this.#enter('route-before-proxy', this.#chain.beforeProxy);
    else this.#forward(route);
    return false;
  }

  /** Returns false if the consumer's rules cannot be applied, and the request was refused. */
  #applyConsumer(): boolean {
    if (this.#consumerApplied || !this.#context.consumer || this.#next < this.#chain.identifiedAfter) return true;
    this.#consumerApplied = true;
    const overrides = this.#services.rules.pluginsOf(this.#context.consumer);
    if ('cause' in overrides) {
      this.#refuse(overrides);
      return false;
    }
    if (overrides.size === 0) return true;
    this.#chain = this.#chain.continueWith(overrides, this.#next);
    return this.#enter('route', this.#chain.request);
  }

  #forward(route: ServedRoute): void {
    this.#runningPlugin = undefined;
    const upstream = this.#services.rules.upstreamOf(route);
    if ('cause' in upstream) {
      this.#refuse(upstream);
      return;
    }
    const nodes = upstream.nodes.current();
    if (nodes instanceof Promise) this.#after(nodes, () => this.#forward(route));
    else if (nodes.problem !== undefined) this.#refuse({ status: 502, cause: nodes.problem });
    else {
      const attempts = new Attempts(upstream, nodes, upstream.hashKey?.(this.#context) ?? '');
      this.#forwarder = new Forwarder(this.#context, this, this.#services.pools, upstream, attempts, route);
      this.#forwarder.start();
    }
  }

  #after<T>(wait: Promise<T>, proceed: (value: T) => void): void {
    wait.then((value) => this.#ended || proceed(value)).catch((error: unknown) => this.#onError(error));
  }

  /** Returns false if a header filter failed, and an error was sent instead. */
  #prepareResponse(head: ResponseHead): boolean {
    const context = this.#context;
    const { headers } = head;
    context.response = head;
    headers.removeRoles(Role.server);
    headers.append(this.#services.serverHeader);
    if (context.attempts.length > 0 && (head.status >= 500 || this.#services.showUpstreamStatus)) {
      headers.set(UPSTREAM_STATUS.with(context.attempts.map(({ status }) => status).join(', ')));
    }
    if (context.responseHeaders) for (const field of context.responseHeaders) headers.set(field);
    try {
      if (!this.#skipFilters) this.#filterHeaders();
    } catch (error) {
      this.#onError(error);
      return false;
    }
    return true;
  }

  #filterHeaders(): void {
    for (const step of this.#globalChain.headerFilter) this.#runStep(step);
    for (const step of this.#chain.headerFilter) this.#runStep(step);
  }

  #reply(reply: Reply): void {
    const { head, body } = encodeReply(reply);
    if (!this.beginResponse(head)) return;
    this.#context.exchange.write(body, 0, body.length);
    this.endResponse();
  }

  #refuse({ status, cause }: Refusal): void {
    this.report('error', 'cannot serve the request', { cause });
    this.#reply(errorReply(status));
  }

  #onError(error: unknown): void {
    this.report('error', 'the request failed', { plugin: this.#runningPlugin, cause: describeError(error) });
    if (this.#ended) return;
    this.#forwarder?.close();
    // A header filter may be what failed, and must not get to fail on the error as well.
    this.#skipFilters = this.#context.response !== undefined;
    this.fail(500);
  }

  #finish(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#forwarder?.close();
    for (const step of this.#globalChain.log) this.#runLogStep(step);
    for (const step of this.#chain.log) this.#runLogStep(step);
  }

  #runLogStep(step: Step<(context: Context) => void>): void {
    try {
      this.#runStep(step);
    } catch (error) {
      this.#onError(error);
    }
  }
}
