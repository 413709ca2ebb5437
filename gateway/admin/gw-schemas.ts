// What the endpoints under /gw take.

import { STATUS_FILTER, TAP_FORMAT } from '../../src/insight/tap.ts';
import { TRAFFIC_KINDS } from '../../src/insight/traffic.ts';
import { USAGE_DIMENSIONS } from '../../src/insight/usage.ts';
import { kindNames } from '../../src/resources/kinds.ts';
import type { Schema } from '../../src/schema/types.ts';

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;
const revision = { type: 'integer', minimum: 1 } as const;
const kind = { type: 'string', enum: kindNames } as const;
const time = { type: 'string', format: 'date-time', expected: 'a time such as 2026-01-31T00:00:00Z' } as const;
const headers = { type: 'array', items: { type: 'array', items: text, minItems: 2, maxItems: 2 } } as const;

const someOf = (names: readonly string[]): Schema => ({
  ...text,
  pattern: `^(${names.join('|')})(,(${names.join('|')}))*$`,
  expected: `one or more of ${names.join(', ')}`,
});

const only = (properties: Schema['properties'], required: readonly string[] = []): Schema => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});

const recorded = only({ status: { type: 'integer' }, consumer: text, ended_by: text }, ['status']);
export const explainBody = only({ method: text, url: text, headers, body: text, client: text, recorded }, [
  'method',
  'url',
]);
export const chainQuery = only({ route: text }, ['route']);
export const undoBody = only({ revision, dry_run: flag });
export const historyQuery = only({ kind, id: text, limit: revision, before: revision, show_secrets: flag });

export const applyQuery = only({ dry_run: flag });
export const applyBody = only(
  {
    edits: {
      type: 'array',
      items: only({ kind, id: text, value: { type: 'object' }, expected: { type: 'integer' } }, ['kind', 'id']),
    },
  },
  ['edits'],
);

export const rulesQuery = only({ kinds: someOf(kindNames) });

const requestFilter = {
  route: text,
  consumer: text,
  status: { ...text, pattern: STATUS_FILTER.source, expected: 'statuses such as 404, 5xx or 401,403' },
} as const;
export const tapQuery = only(requestFilter);
export const failuresQuery = only({ ...requestFilter, limit: { type: 'integer', minimum: 1 } });

const trafficKind = { type: 'string', enum: TRAFFIC_KINDS } as const;
export const trafficQuery = only({ kind: trafficKind });
export const trendQuery = only({ kind: trafficKind, id: text });

export const logsQuery = only({
  lines: { type: 'integer', minimum: 0 },
  level: { type: 'string', enum: ['info', 'warn', 'error'] },
  follow: flag,
});

export const usageQuery = only({
  since: time,
  until: time,
  by: someOf(USAGE_DIMENSIONS),
  total: flag,
});

const ruleList = {
  type: 'array',
  items: only({ kind, id: text, value: { type: 'object' } }, ['kind', 'id', 'value']),
} as const;

export const replayBody = only(
  {
    rules: ruleList,
    prune: flag,
    requests: {
      type: 'array',
      items: {
        type: 'object',
        required: ['format', 'method', 'scheme', 'host', 'uri', 'client', 'port', 'status', 'headers'],
        properties: {
          format: { type: 'integer', enum: [TAP_FORMAT] },
          scheme: { type: 'string', enum: ['http', 'https'] },
          port: { type: 'integer' },
          status: { type: 'integer' },
          ...{ method: text, host: text, uri: text, client: text, consumer: text, headers },
        },
      },
    },
  },
  ['rules', 'requests'],
);
