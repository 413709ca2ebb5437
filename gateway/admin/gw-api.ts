// What only gw offers, under /gw on the Admin port. The larger parts load with their first call.

import { type Edit, EditsRefused } from '../../src/insight/apply.ts';
import type { ExplainRequest } from '../../src/insight/explanation.ts';
import type { HistoryEntry, HistoryQuery } from '../../src/insight/history.ts';
import type { LogQuery } from '../../src/insight/log.ts';
import type { ReplayRequest } from '../../src/insight/replay.ts';
import type { TapFilter } from '../../src/insight/tap.ts';
import type { FailureQuery, TrafficKind } from '../../src/insight/traffic.ts';
import { type KindName, kindNames } from '../../src/resources/kinds.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import { MAX_FOLLOWERS } from '../telemetry/log-tail.ts';
import { MAX_TAPS } from '../telemetry/tap/hub.ts';
import { MAX_WATCHERS } from '../telemetry/watch/watchers.ts';
import type { Caller } from './access.ts';
import { AdminError, type AdminReply, type AdminRequest, NDJSON, ok, streamed } from './admin-request.ts';
import { answerApply, listRules } from './apply-api.ts';
import { readBulk } from './bulk-body.ts';
import { withRecentFailure } from './explain/recent-failure.ts';
import type { GatewayParts } from './gateway-parts.ts';
import * as schemas from './gw-schemas.ts';
import type { UndoRequest } from './history/undo.ts';
import { listed, longReply, withListsListed } from './long-reply.ts';
import { reportUsage } from './usage-api.ts';
import { changeFor, failureFor, ruleFor, statusFor } from './viewer-masks.ts';

interface Endpoint {
  readonly method: 'GET' | 'POST';
  /** A viewer may call it, though it is a POST. */
  onlyReads?(request: AdminRequest): boolean;
  /** Its body may hold a whole rules file. */
  readonly isBulk?: true;
  answer(parts: GatewayParts, request: AdminRequest, caller: Caller): Promise<AdminReply>;
}

const ENDPOINTS: ReadonlyMap<string, Endpoint> = new Map(
  Object.entries<Endpoint>({
    status: { method: 'GET', answer: async (parts, _, { role }) => ok(statusFor(role, parts.status())) },
    explain: {
      method: 'POST',
      onlyReads: () => true,
      async answer(parts, request, { role }) {
        const { explain } = await import('./explain/explain.ts');
        const body = validate<ExplainRequest>(schemas.explainBody, await request.json());
        return ok(await withRecentFailure(await explain(parts.stage(), body, role), parts.collector, role));
      },
    },
    replay: {
      method: 'POST',
      onlyReads: () => true,
      isBulk: true,
      async answer(parts, request, { role }) {
        const { replay } = await import('./replay/replay.ts');
        const body = await readBulk<ReplayRequest>(request, schemas.replayBody, role);
        return longReply(withListsListed(await replay(parts.stage(), body, role, parts.store.readOnly !== undefined)));
      },
    },
    rules: {
      method: 'GET',
      async answer({ rules, store }, request, { role }) {
        const wanted = queryOf<{ kinds?: string }>(schemas.rulesQuery, request).kinds?.split(',') as
          | KindName[]
          | undefined;
        return longReply({ revision: store.revision, list: listRules(rules, wanted ?? kindNames, role) });
      },
    },
    apply: {
      method: 'POST',
      onlyReads: ({ query }) => query.getAll('dry_run').join() === 'true',
      isBulk: true,
      async answer(parts, request, caller) {
        const { dry_run: dryRun = false } = queryOf<{ dry_run?: boolean }>(schemas.applyQuery, request);
        const { edits } = await readBulk<{ edits: Edit[] }>(request, schemas.applyBody, caller.role);
        return answerApply(parts, { edits, dryRun, caller }, request.header('accept') === NDJSON);
      },
    },
    tap: {
      method: 'GET',
      async answer({ collector: { taps } }, request, { role }) {
        const filter = queryOf<TapFilter>(schemas.tapQuery, request);
        if (taps.filters.size >= MAX_TAPS) throw new AdminError(429, `${MAX_TAPS} taps are open; close one`);
        return streamed(taps.open({ ...filter, isForViewer: role === 'viewer' }));
      },
    },
    watch: {
      method: 'GET',
      async answer({ collector }, _, { role }) {
        const { watchers } = collector;
        if (watchers.count >= MAX_WATCHERS) throw new AdminError(429, `${MAX_WATCHERS} watches are open; close one`);
        return streamed(
          watchers.open(
            () => collector.gather(false),
            (rule) => ruleFor(role, rule),
          ),
        );
      },
    },
    traffic: {
      method: 'GET',
      async answer({ collector }, request) {
        const { kind } = queryOf<{ kind?: TrafficKind }>(schemas.trafficQuery, request);
        return longReply(withListsListed(await collector.history.recent(kind)));
      },
    },
    trend: {
      method: 'GET',
      async answer({ collector }, request) {
        const { kind, id } = queryOf<{ kind?: TrafficKind; id?: string }>(schemas.trendQuery, request);
        if ((kind === undefined) !== (id === undefined))
          throw new AdminError(400, 'invalid request: give both `kind` and `id`, or neither for the whole gateway');
        await collector.gather(false);
        return ok(collector.history.trend(kind && id !== undefined ? { kind, id } : undefined));
      },
    },
    failures: {
      method: 'GET',
      async answer({ collector, rules }, request, { role }) {
        const query = queryOf<FailureQuery>(schemas.failuresQuery, request);
        await collector.gather(false);
        const failures = collector.failures.list(
          query,
          (id, word) => id === word || (rules.routes.get(id)?.name === word && !rules.routes.get(word)),
        );
        return longReply({ list: listed(failures, (failure) => failureFor(role, failure)) });
      },
    },
    logs: {
      method: 'GET',
      async answer({ logTail }, request, { role }) {
        if (role === 'viewer')
          throw new AdminError(403, "the log needs an admin's key, since plugins may write anything to it");
        const query = queryOf<LogQuery>(schemas.logsQuery, request);
        if (query.follow && logTail.followers >= MAX_FOLLOWERS)
          throw new AdminError(429, `${MAX_FOLLOWERS} readers are following the log; close one`);
        return streamed(logTail.open(query));
      },
    },
    cluster: { method: 'GET', answer: async (parts) => ok(await parts.cluster()) },
    chain: {
      method: 'GET',
      async answer({ rules }, request) {
        const { route: id } = queryOf<{ route: string }>(schemas.chainQuery, request);
        const route = rules.routes.get(id);
        if (!route) throw new AdminError(404, `there is no route ${id} that serves`);
        return ok({ plugins: (await import('./explain/plugin-list.ts')).chainOf(rules, route) });
      },
    },
    history: { method: 'GET', answer: answerHistory },
    undo: {
      method: 'POST',
      async answer(parts, request, { name }) {
        const { undo } = await import('./history/undo.ts');
        const result = await undo(parts, validate<UndoRequest>(schemas.undoBody, await request.json()), name);
        return longReply(withListsListed({ ...result, undoes: withListsListed(result.undoes) }));
      },
    },
    doctor: {
      method: 'GET',
      answer: async (parts, _, { role }) =>
        longReply({ findings: listed(await (await import('./doctor/doctor.ts')).examine(parts, role)) }),
    },
    usage: {
      method: 'GET',
      answer: async ({ collector }, request) =>
        longReply(withListsListed(await reportUsage(collector, queryOf(schemas.usageQuery, request)))),
    },
  }),
);

export class GwApi {
  readonly #parts: GatewayParts;
  /** One at a time, from the first byte read to the last one sent, so that viewers cannot use up the memory. */
  readonly #viewersBulkCalls = new SerialQueue();

  constructor(parts: GatewayParts) {
    this.#parts = parts;
  }

  onlyReads(request: AdminRequest): boolean {
    const [root, name = ''] = request.segments;
    return root === 'gw' && ENDPOINTS.get(name)?.onlyReads?.(request) === true;
  }

  async handle(request: AdminRequest, caller: Caller): Promise<AdminReply> {
    const [, name = ''] = request.segments;
    const endpoint = ENDPOINTS.get(name);
    if (!endpoint) throw new AdminError(404, `there is no /gw/${name}; there are ${[...ENDPOINTS.keys()].join(', ')}`);
    if (request.method !== endpoint.method)
      throw new AdminError(405, `/gw/${name} takes ${endpoint.method}`, { Allow: endpoint.method });
    if (endpoint.isBulk && caller.role === 'viewer') await this.#turnOf(request);
    try {
      return await endpoint.answer(this.#parts, request, caller);
    } catch (error) {
      if (error instanceof EditsRefused)
        return longReply({ error_msg: error.message, problems: listed(error.problems) }, 400);
      throw error instanceof InvalidValue ? new AdminError(400, `invalid request: ${error.message}`) : error;
    }
  }

  #turnOf({ ended }: AdminRequest): Promise<void> {
    return new Promise((begin) => {
      void this.#viewersBulkCalls.run(async () => {
        begin();
        await ended?.();
      });
    });
  }
}

async function answerHistory({ history }: GatewayParts, request: AdminRequest, { role }: Caller): Promise<AdminReply> {
  const query = queryOf<HistoryQuery>(schemas.historyQuery, request);
  const [, , revision] = request.segments;
  const show = (entry: HistoryEntry): object => ({
    ...entry,
    changes: listed(entry.changes, (change) => changeFor(role, change)),
  });
  if (revision === undefined) return longReply({ list: listed(await history.list(query), show) });
  const recorded = await history.find(Number(revision));
  if (!recorded) throw new AdminError(404, `the history has no revision ${revision}`);
  return longReply(show(await history.present(recorded, query.show_secrets)));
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
