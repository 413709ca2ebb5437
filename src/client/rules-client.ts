import { errorCode, GwError } from '../errors.ts';
import { type ApplyEvent, type ApplyResult, type Edit, EditsRefused, type LiveRule } from '../insight/apply.ts';
import { type KindName, kindNames, kinds } from '../resources/kinds.ts';
import { ResourceClient } from './resource-client.ts';
import { AdminApiError, BULK_TIMEOUT_MS, type Transport } from './transport.ts';

const CALLS_AT_ONCE = 8;
/** An APISIX may lack these, or have them switched off. */
const OPTIONAL: readonly KindName[] = [
  'stream_route',
  'credential',
  'graphql_cost_decoration',
  'plugin_metadata',
  'secret',
  'proto',
];

/** All of a gateway's rules at once. */
export class RulesClient {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** `takesBatches` says whether `apply` can be used. */
  async all(wanted: readonly KindName[] = kindNames): Promise<{ rules: LiveRule[]; takesBatches: boolean }> {
    try {
      const path = `/gw/rules?kinds=${wanted.join(',')}`;
      const { body } = await this.#transport.send<{ list: LiveRule[] }>({
        method: 'GET',
        path,
        timeoutMs: BULK_TIMEOUT_MS,
      });
      return { rules: body.list, takesBatches: true };
    } catch (error) {
      if (!isAbsent(error)) throw error;
    }
    const rules: LiveRule[] = [];
    for (const kind of wanted) for (const rule of await this.allOf(kind)) rules.push(rule);
    return { rules, takesBatches: false };
  }

  /** Makes all of the edits as one revision, or none of them. Only gw can. */
  async apply(
    edits: readonly Edit[],
    { dryRun = false, onProgress }: { dryRun?: boolean; onProgress?(checked: number): void } = {},
  ): Promise<ApplyResult> {
    const events = await this.#transport.stream<ApplyEvent>({
      method: 'POST',
      path: `/gw/apply${dryRun ? '?dry_run=true' : ''}`,
      headers: { accept: 'application/x-ndjson' },
      body: { edits },
      timeoutMs: BULK_TIMEOUT_MS,
    });
    for await (const event of events) {
      if (event.type === 'done') return { warnings: event.warnings };
      if (event.type === 'failed')
        throw event.problems ? new EditsRefused(event.problems) : new AdminApiError(event.status, event.error_msg);
      onProgress?.(event.checked);
    }
    throw new GwError('GATEWAY_DOWN', 'The gateway stopped before it answered.', {
      fix: 'It has made all of the changes or none: `gw diff` tells which.',
    });
  }

  /** By the Admin API alone. */
  async allOf(kind: KindName): Promise<LiveRule[]> {
    const { parent } = kinds[kind];
    const scopes = parent ? (await this.allOf(parent)).map(({ id }) => id) : [undefined];
    const list = (scope: string | undefined): Promise<LiveRule[]> =>
      new ResourceClient(this.#transport, kind).rules(scope).catch((error: unknown) => {
        if (OPTIONAL.includes(kind) && (isAbsent(error) || (error instanceof AdminApiError && error.status === 400)))
          return [];
        throw error;
      });
    const lists: LiveRule[][] = [];
    for (let at = 0; at < scopes.length; at += CALLS_AT_ONCE)
      lists.push(...(await Promise.all(scopes.slice(at, at + CALLS_AT_ONCE).map(list))));
    return lists.flat();
  }
}

/** Whether the server has no such endpoint. */
export function isAbsent(error: unknown): boolean {
  return (
    ['NEEDS_GW', 'NOT_ADMIN_API'].includes(String(errorCode(error))) ||
    (error instanceof AdminApiError && [404, 405].includes(error.status))
  );
}
