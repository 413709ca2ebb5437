import type { KindName } from '../resources/kinds.ts';
import type { Plugins } from '../resources/object-schema.ts';
import { adminPath } from './calls.ts';
import { InsightClient } from './insight-client.ts';
import { ResourceClient } from './resource-client.ts';
import { isAbsent, RulesClient } from './rules-client.ts';
import type { Target } from './target.ts';
import { AdminApiError, Transport } from './transport.ts';
import type { GatewayStatus } from './types.ts';

/** The Admin API of a gw or of an APISIX. */
export class AdminClient {
  readonly target: Target;
  readonly rules: RulesClient;
  readonly insight: InsightClient;
  readonly #transport: Transport;

  constructor(target: Target) {
    this.target = target;
    this.#transport = new Transport(target);
    this.rules = new RulesClient(this.#transport);
    this.insight = new InsightClient(this.#transport);
  }

  get url(): string {
    return this.target.url;
  }

  resource<K extends KindName>(kind: K): ResourceClient<K> {
    return new ResourceClient(this.#transport, kind);
  }

  async plugins(): Promise<Plugins> {
    return (await this.#transport.send<Plugins>({ method: 'GET', path: `${adminPath('plugins')}?all=true` })).body;
  }

  async streamPlugins(): Promise<Plugins> {
    const path = `${adminPath('plugins')}?all=true&subsystem=stream`;
    return (await this.#transport.send<Plugins>({ method: 'GET', path })).body;
  }

  /** The plugins that an object of this kind can have. */
  pluginsFor(kind: KindName): Promise<Plugins> {
    return kind === 'stream_route' ? this.streamPlugins() : this.plugins();
  }

  /** The `Server` header, and the details that only gw has. */
  async status(): Promise<{ server: string | undefined; details: GatewayStatus | undefined }> {
    const { server } = await this.#transport.send({ method: 'GET', path: adminPath('plugins/list') });
    if (!server?.includes('(gw/')) return { server, details: undefined };
    const answer = await this.#transport
      .send<GatewayStatus>({ method: 'GET', path: '/gw/status' })
      .catch((error: unknown) => {
        if (!isAbsent(error)) throw error;
      });
    return { server, details: answer?.body };
  }

  /** Whether the key may change rules. Neither gw nor APISIX lets a viewer POST, and this call stores nothing. */
  async mayWrite(): Promise<boolean> {
    try {
      await this.#transport.send({ method: 'POST', path: adminPath('schema/validate/upstreams'), body: { nodes: {} } });
      return true;
    } catch (error) {
      return !(error instanceof AdminApiError && error.status === 401);
    }
  }

  close(): Promise<void> {
    return this.#transport.close();
  }
}
