// What only gw offers, under /gw on the Admin port. The larger parts load with their first call.
import type { GatewayStatus } from '../../src/client/types.ts';
import { type Edit, EditsRefused } from '../../src/insight/apply.ts';
import type { ExplainRequest } from '../../src/insight/explanation.ts';
import type { HistoryQuery } from '../../src/insight/history.ts';
import type { ReplayRequest } from '../../src/insight/replay.ts';
import type { TapFilter } from '../../src/insight/tap.ts';
import { type KindName, kindNames } from '../../src/resources/kinds.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import type { Stage } from '../insight/explain/explain.ts';
import type { History } from '../insight/history/history.ts';
import type { UndoRequest } from '../insight/history/undo.ts';
import type { Rules } from '../rules/rules.ts';
import type { SecretKeeper } from '../secrets/keeper.ts';
import type { Store } from '../store/store.ts';
import type { Collector } from '../telemetry/collector.ts';
import { MAX_TAPS } from '../telemetry/tap/hub.ts';
import { MAX_WATCHERS } from '../telemetry/watch/watchers.ts';
import type { HealthMonitor } from '../upstream/health/monitor.ts';
import type { AccessSettings } from './access.ts';
import { AdminError, type AdminReply, type AdminRequest, NDJSON, ok, streamed } from './admin-request.ts';
import { answerApply, listRules } from './apply-api.ts';
import * as schemas from './gw-schemas.ts';
import { reportUsage } from './usage-api.ts';

/** For a body that holds a whole rules file. */
const MAX_BULK_BODY_BYTES = 64 * 1024 * 1024;

export interface GatewayParts {
  readonly access: AccessSettings;
  readonly rules: Rules;
  readonly store: Store;
  readonly history: History;
  readonly monitor: HealthMonitor;
  readonly collector: Collector;
  readonly secrets: Pick<SecretKeeper, 'managerStates'>;
  stage(): Stage;
  status(): GatewayStatus;
}

interface Endpoint {
  readonly method: 'GET' | 'POST';
  /** A viewer may call it, though it is a POST. */
  onlyReads?(request: AdminRequest): boolean;
  answer(parts: GatewayParts, request: AdminRequest, by: string): Promise<AdminReply>;
}

const ENDPOINTS: ReadonlyMap<string, Endpoint> = new Map(
  Object.entries<Endpoint>({
    status: { method: 'GET', answer: async (parts) => ok(parts.status()) },
    explain: {
      method: 'POST',
      onlyReads: () => true,
      async answer(parts, request) {
        const { explain } = await import('../insight/explain/explain.ts');
        return ok(await explain(parts.stage(), validate<ExplainRequest>(schemas.explainBody, await request.json())));
      },
    },
    replay: {
      method: 'POST',
      onlyReads: () => true,
      async answer(parts, request) {
        const { replay } = await import('../insight/replay/replay.ts');
        const body = validate<ReplayRequest>(schemas.replayBody, await request.json(MAX_BULK_BODY_BYTES));
        return ok(await replay(parts.stage(), body, parts.store.readOnly !== undefined));
      },
    },
    rules: {
      method: 'GET',
      async answer({ rules, store }, request) {
        const wanted = queryOf<{ kinds?: string }>(schemas.rulesQuery, request).kinds?.split(',') as
          | KindName[]
          | undefined;
        return ok({ revision: store.revision, list: listRules(rules, wanted ?? kindNames) });
      },
    },
    apply: {
      method: 'POST',
      onlyReads: ({ query }) => query.getAll('dry_run').join() === 'true',
      async answer(parts, request, by) {
        const { dry_run: dryRun = false } = queryOf<{ dry_run?: boolean }>(schemas.applyQuery, request);
        const { edits } = validate<{ edits: Edit[] }>(schemas.applyBody, await request.json(MAX_BULK_BODY_BYTES));
        return answerApply(parts, { edits, dryRun, by }, request.header('accept') === NDJSON);
      },
    },
    tap: {
      method: 'GET',
      async answer({ collector: { taps } }, request) {
        const filter = queryOf<TapFilter>(schemas.tapQuery, request);
        if (taps.filters.size >= MAX_TAPS) throw new AdminError(429, `${MAX_TAPS} taps are open; close one`);
        return streamed(taps.open(filter));
      },
    },
    watch: {
      method: 'GET',
      async answer({ collector }) {
        const { watchers } = collector;
        if (watchers.count >= MAX_WATCHERS) throw new AdminError(429, `${MAX_WATCHERS} watches are open; close one`);
        return streamed(watchers.open(() => collector.gather(false)));
      },
    },
    chain: {
      method: 'GET',
      async answer({ rules }, request) {
        const { route: id } = queryOf<{ route: string }>(schemas.chainQuery, request);
        const route = rules.routes.get(id);
        if (!route) throw new AdminError(404, `there is no route ${id} that serves`);
        return ok({ plugins: (await import('../insight/explain/plugin-list.ts')).chainOf(rules, route) });
      },
    },
    history: { method: 'GET', answer: answerHistory },
    undo: {
      method: 'POST',
      async answer(parts, request, by) {
        const { undo } = await import('../insight/history/undo.ts');
        return ok(await undo(parts, validate<UndoRequest>(schemas.undoBody, await request.json()), by));
      },
    },
    doctor: {
      method: 'GET',
      answer: async (parts) => ok({ findings: await (await import('../insight/doctor/doctor.ts')).examine(parts) }),
    },
    usage: {
      method: 'GET',
      answer: async ({ collector }, request) => ok(await reportUsage(collector, queryOf(schemas.usageQuery, request))),
    },
  }),
);

export class GwApi {
  readonly #parts: GatewayParts;

  constructor(parts: GatewayParts) {
    this.#parts = parts;
  }

  onlyReads(request: AdminRequest): boolean {
    const [root, name = ''] = request.segments;
    return root === 'gw' && ENDPOINTS.get(name)?.onlyReads?.(request) === true;
  }

  async handle(request: AdminRequest, by: string): Promise<AdminReply> {
    const [, name = ''] = request.segments;
    const endpoint = ENDPOINTS.get(name);
    if (!endpoint) throw new AdminError(404, `there is no /gw/${name}; there are ${[...ENDPOINTS.keys()].join(', ')}`);
    if (request.method !== endpoint.method)
      throw new AdminError(405, `/gw/${name} takes ${endpoint.method}`, { Allow: endpoint.method });
    try {
      return await endpoint.answer(this.#parts, request, by);
    } catch (error) {
      if (error instanceof EditsRefused)
        return { status: 400, body: { error_msg: error.message, problems: error.problems } };
      throw error instanceof InvalidValue ? new AdminError(400, `invalid request: ${error.message}`) : error;
    }
  }
}

async function answerHistory({ history }: GatewayParts, request: AdminRequest): Promise<AdminReply> {
  const query = queryOf<HistoryQuery>(schemas.historyQuery, request);
  const [, , revision] = request.segments;
  if (revision === undefined) return ok({ list: await history.list(query) });
  const recorded = await history.find(Number(revision));
  if (!recorded) throw new AdminError(404, `the history has no revision ${revision}`);
  return ok(history.present(recorded, query.show_secrets));
}

function queryOf<T>(schema: Schema, { query }: AdminRequest): T {
  const typed = [...query]
    .filter(([name]) => name !== 'api_key')
    .map(([name, text]) => {
      const type = schema.properties?.[name]?.type;
      const fits =
        (type === 'integer' && /^(0|[1-9]\d*)$/.test(text)) || (type === 'boolean' && /^(true|false)$/.test(text));
      return [name, fits ? JSON.parse(text) : text];
    });
  return validate<T>(schema, Object.fromEntries(typed));
}
