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
    'Lets a client send several requests in one. The plugin provides the endpoint `/apisix/batch-requests`, ' +
    'which a route must open with `public-api`.\n\n' +
    'The client posts JSON with a `pipeline`: a list of requests, each of which may have `path`, `method`, ' +
    '`query`, `headers`, `body` and `version`. A `query` and `headers` beside the pipeline apply to all of ' +
    'them. A `timeout` limits the whole batch, in milliseconds (30000 by default). The gateway makes the ' +
    'requests one after another, and answers with a list that has the `status`, `reason`, `headers` and `body` ' +
    'of each.\n\n' +
    "Each request has the caller's address, headers and client certificate, and must pass the same rules as a " +
    'direct request. A batch cannot change `Forwarded`, `X-Forwarded-*`, `X-Real-IP` or the header that ' +
    '`real-ip` reads. It can set any other header, and a proxy in front of the gateway does not see those. A ' +
    'batch cannot contain another batch. ' +
    `\`Accept-Encoding\` is not passed on. Response bodies are read as UTF-8, and may total ${MAX_RESPONSES_MIB} MiB. A response that would exceed that is listed as a 502. If the timeout passes, the ` +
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
