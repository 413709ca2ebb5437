import { oneOrMany } from '../../../../src/grouping.ts';
import type { JsonObject } from '../../../../src/json.ts';
import { LONGEST_TIMER_MS } from '../../../../src/longest-timer.ts';
import { definePlugin, fromBytes, type Reply, type RequestContext, toBytes } from '../../api.ts';
import { type Answer, jsonReply } from './answers.ts';
import { type Batch, type Item, readBatch } from './batch.ts';

const DEFAULTS = { max_body_size: 1024 * 1024, max_pipeline_items: 1000 };
const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_RESPONSES_MIB = 64;
/** They describe the batch's own body and connection. An encoded response could not stand in JSON. */
const NOT_INHERITED = /^(content-|(accept-encoding|transfer-encoding|connection|upgrade|expect|te|trailer)$)/i;
/** A proxy in front vouches for the forwarding headers, and has not seen what the batch's body says. */
const NOT_REPLACED =
  /^(x[-_.]forwarded[-_.]|(forwarded|x[-_.]real[-_.]ip|accept-encoding|connection|upgrade|expect)$)/i;

export const batchRequests = definePlugin({
  name: 'batch-requests',
  priority: 4010,
  category: 'traffic',
  description:
    'Has the endpoint `/apisix/batch-requests`, which a route serves through `public-api`. It takes JSON with a ' +
    '`pipeline` of requests (`path`, `method`, `query`, `headers`, `body`, `version`), and `query`, `headers` and ' +
    'a `timeout` in milliseconds (30000) for all of them. It makes them in turn, and answers with a list of ' +
    '`status`, `reason`, `headers` and `body`.\n\n' +
    "Each comes from the caller's address, with the caller's headers and certificate, and meets every rule that a " +
    'direct request would. A batch cannot change `Forwarded`, `X-Forwarded-*`, `X-Real-IP` or what `real-ip` reads, ' +
    'but can set any other header, which a proxy in front does not see. It cannot hold a batch. ' +
    `\`Accept-Encoding\` is left out. Bodies are read as UTF-8, and may come to ${MAX_RESPONSES_MIB} MiB; one past that is a 502. At the timeout, the ` +
    'list ends with a 504. `ssl_verify` is accepted and has no effect, since no connection is made.',
  example: {},
  dryRun: 'passes',
  schema: { type: 'object', properties: {} },
  metadataSchema: {
    type: 'object',
    properties: {
      max_body_size: {
        type: 'integer',
        minimum: 1,
        default: DEFAULTS.max_body_size,
        description: 'A batch of more bytes gets 413.',
      },
      max_pipeline_items: {
        type: 'integer',
        minimum: 1,
        default: DEFAULTS.max_pipeline_items,
        description: 'A batch of more requests gets 400.',
      },
    },
  },

  endpoints: {
    async '/apisix/batch-requests'(context, setup) {
      if (context.method !== 'POST') return { status: 404 };
      if (context.parent) return refusal(400, 'a batch cannot hold a batch');
      const { max_body_size: limit, max_pipeline_items } = setup.metadata() ?? DEFAULTS;
      const body = await context.readBody(limit);
      const size = context.bodyLength === undefined ? '' : ` ${context.bodyLength}`;
      if (!body) return refusal(413, `request size${size} is greater than the maximum size ${limit} allowed`);
      const batch = readBatch(body.toString(), max_pipeline_items);
      return typeof batch === 'string' ? refusal(400, batch) : jsonReply(await answer(batch, context), context);
    },
  },

  compile: () => ({}),
});

const refusal = (status: number, error_msg: string): Reply => ({ status, body: { error_msg } });

async function answer(batch: Batch, context: RequestContext): Promise<Answer[]> {
  const deadline = performance.now() + Math.min(batch.timeout ?? DEFAULT_TIMEOUT_MS, LONGEST_TIMER_MS);
  const answers: Answer[] = [];
  let room = MAX_RESPONSES_MIB * 1024 * 1024;
  for (const item of batch.pipeline) {
    if (context.ended) break;
    const result = await context.subrequest({
      method: item.method ?? 'GET',
      version: item.version === 1 ? '1.0' : '1.1',
      target: targetOf(item, batch),
      headers: headersOf(context, { ...batch.headers }, { ...item.headers }),
      body: Buffer.from(item.body ?? ''),
      timeoutMs: Math.max(1, deadline - performance.now()),
      maxResponseBytes: room,
    });
    if ('head' in result) {
      const { head, body } = result;
      room -= body.length;
      answers.push({
        status: head.status,
        reason: head.reason,
        headers: oneOrMany(head.headers.entries().map(([name, value]) => [name, fromBytes(value)])),
        body,
      });
    } else if (result.failure === 'timed out') return [...answers, { status: 504, reason: 'upstream timeout' }];
    else answers.push({ status: 502, reason: `the response was ${result.failure}` });
  }
  return answers;
}

/** A list stands for the name repeated. */
function pairsOf(fields: JsonObject): [string, string][] {
  return Object.entries(fields).flatMap(([name, value]) =>
    [value ?? []]
      .flat()
      .map((each): [string, string] => [name, typeof each === 'object' ? JSON.stringify(each) : String(each)]),
  );
}

function targetOf({ path, query }: Item, batch: Batch): string {
  const more = String(new URLSearchParams(pairsOf({ ...batch.query, ...query }))).replaceAll('+', '%20');
  return toBytes(more === '' ? path : `${path}${path.includes('?') ? '&' : '?'}${more}`);
}

/** Each layer replaces the headers of the same names in those before it. */
function headersOf(context: RequestContext, ...layers: readonly JsonObject[]): [string, string][] {
  const own = context.headers.entries().filter(([name]) => !NOT_INHERITED.test(name) && name.toLowerCase() !== 'host');
  let headers: [string, string][] = [['Host', context.headers.get('host') ?? context.host], ...own];
  for (const layer of layers) {
    const added = pairsOf(layer).filter(([name]) => !NOT_REPLACED.test(name));
    const names = new Set(added.map(([name]) => name.toLowerCase()));
    headers = headers.filter(([name]) => !names.has(name.toLowerCase()));
    for (const [name, value] of added) headers.push([name, toBytes(value)]);
  }
  return headers;
}
