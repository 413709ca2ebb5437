import { describeError } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import type { Peer } from '../../http/exchange.ts';
import type { Attempt } from '../../sdk/request-context.ts';
import type { ByteCounts, StreamContext, Transport } from '../../sdk/stream-plugin.ts';
import { Attempts } from '../../upstream/attempts.ts';
import type { TargetNode } from '../../upstream/node-list.ts';
import type { CompiledUpstream } from '../../upstream/upstream.ts';
import { targetOf, type UpstreamRotation, type UpstreamTarget } from '../upstream-choice.ts';
import type { ServedStreamRoute, StreamRules } from './stream-rules.ts';

export interface StreamObserver {
  onStart(context: StreamContext): void;
  onEnd(context: StreamContext): void;
}

export interface StreamServices {
  readonly rules: StreamRules;
  readonly observer: StreamObserver;
  readonly log: Log;
}

export interface StreamDestination {
  readonly upstream: CompiledUpstream;
  readonly attempts: Attempts;
}

type Client = Pick<StreamContext, 'transport' | 'peer' | 'listenAddress' | 'client'>;

let sessions = 0;

/** A session's way through its route's plugins to an upstream. The transport moves the bytes, and calls `end`. */
export class StreamSession implements StreamContext {
  readonly serial = ++sessions;
  readonly transport: Transport;
  readonly peer: Peer;
  readonly listenAddress: string;
  readonly client: ByteCounts;
  route: ServedStreamRoute | undefined;
  upstream: ByteCounts | undefined;
  connectMs: number | undefined;
  firstByteMs: number | undefined;
  status: number | undefined;
  brokenBy: StreamContext['brokenBy'];
  readonly #services: StreamServices;
  readonly #startedAt = performance.now();
  readonly #endCallbacks: (() => void)[] = [];
  #choice: UpstreamRotation | undefined;
  #target: UpstreamTarget | undefined;
  #destination: StreamDestination | undefined;
  #triedAt: number | undefined;
  #runningPlugin: string | undefined;

  constructor(services: StreamServices, { transport, peer, listenAddress, client }: Client) {
    this.#services = services;
    this.transport = transport;
    this.peer = peer;
    this.listenAddress = listenAddress;
    this.client = client;
    services.observer.onStart(this);
  }

  get attempts(): readonly Attempt[] {
    return this.#destination?.attempts.list ?? [];
  }

  get elapsedMs(): number {
    return performance.now() - this.#startedAt;
  }

  get upstreamMs(): number | undefined {
    return this.#triedAt === undefined ? undefined : performance.now() - this.#triedAt;
  }

  get ended(): boolean {
    return this.status !== undefined;
  }

  /** Whether the rules still have the route and the upstream that it was given. */
  get isCurrent(): boolean {
    const { rules } = this.#services;
    if (!this.#target) return true;
    return (
      rules.matchStream(this.peer, this.transport) === this.route &&
      rules.upstreamOf(this.#target) === this.#destination?.upstream
    );
  }

  sendTo(upstreams: UpstreamRotation): void {
    this.#choice = upstreams;
  }

  onEnd(callback: () => void): void {
    if (this.ended) callback();
    else this.#endCallbacks.push(callback);
  }

  /** Runs `proxy` once there is somewhere to go. Otherwise, or if anything throws, the session ends and the log says why. */
  async start(proxy: (destination: StreamDestination) => void | Promise<void>): Promise<void> {
    try {
      await this.#findDestination();
      if (this.#destination && !this.ended) await proxy(this.#destination);
    } catch (error) {
      this.#fail(describeError(error));
    }
  }

  /** Starts a try. With no node left, the session ends. */
  nextNode(): TargetNode | undefined {
    const node = this.ended ? undefined : this.#destination?.attempts.next();
    if (node) this.#triedAt = performance.now();
    else this.end(502);
    return node;
  }

  nodeConnected(bytes: ByteCounts): void {
    this.connectMs = this.upstreamMs;
    this.upstream = bytes;
  }

  nodeAnswered(): void {
    this.firstByteMs = this.upstreamMs;
  }

  nodeFailed(cause: string, timedOut = false): void {
    const { attempts } = this.#destination as StreamDestination;
    attempts.failed(timedOut);
    if (attempts.isLogged)
      this.#services.log.error('upstream failed', {
        stream_route: this.route?.id,
        node: attempts.current.node.label,
        cause,
      });
  }

  /** Only the first call counts. */
  end(status: number): void {
    if (this.ended) return;
    this.status = status;
    this.#destination?.attempts.release();
    for (const { name, phases } of this.route?.plugins ?? []) this.#guarded(() => phases.log?.(this), name);
    for (const callback of this.#endCallbacks) this.#guarded(callback);
    this.#services.observer.onEnd(this);
  }

  async #findDestination(): Promise<void> {
    const { rules, log } = this.#services;
    const { peer } = this;
    const route = rules.matchStream(peer, this.transport);
    this.route = route;
    if (!route) {
      log.warn('no stream route matches', {
        client: peer.remoteAddress,
        port: peer.localPort,
        sni: peer.tls?.serverName,
      });
      return this.end(500);
    }
    if (route.refusal) return this.#fail(route.refusal.cause);
    await this.#preread(route);
    if (this.ended) return;

    const target = targetOf(this.#choice?.next(), route);
    if (target.upstream === undefined) return this.#fail('the stream route has no upstream');
    const upstream = rules.upstreamOf(target);
    if ('cause' in upstream) return this.#fail(upstream.cause);
    const nodes = await upstream.nodes.current();
    if (nodes.problem !== undefined) return this.#fail(nodes.problem);
    this.#destination = { upstream, attempts: new Attempts(upstream, nodes, upstream.streamHashKey?.(this) ?? '') };
    this.#target = target;
  }

  async #preread({ id, plugins }: ServedStreamRoute): Promise<void> {
    for (const { name, phases } of plugins) {
      if (!phases.preread || this.ended) continue;
      this.#runningPlugin = name;
      const refusal = await phases.preread(this);
      this.#runningPlugin = undefined;
      if (!refusal) continue;
      const { status } = refusal;
      // The client is told nothing, and streams have no access log.
      const fields = { stream_route: id, plugin: name, status, client: this.peer.remoteAddress };
      this.#services.log.warn('a plugin refused the connection', fields);
      this.end(status);
    }
  }

  #fail(cause: string): void {
    const fields = { stream_route: this.route?.id, plugin: this.#runningPlugin, cause };
    this.#services.log.error('cannot serve the connection', fields);
    this.end(500);
  }

  #guarded(run: () => void, plugin?: string): void {
    try {
      run();
    } catch (error) {
      const fields = { stream_route: this.route?.id, plugin, cause: describeError(error) };
      this.#services.log.error('a plugin failed as the connection ended', fields);
    }
  }
}
