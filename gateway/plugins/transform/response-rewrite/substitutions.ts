import { BodyCollector } from '../../../../src/byte-slices.ts';
import { threadPool } from '../../../base/threads/pool.ts';
import { MAX_LOOP_BYTES } from '../../../base/threads/run-job.ts';
import type { Task } from '../../../base/threads/task.ts';
import {
  type BodyFilter,
  compileRegex,
  compileReplacement,
  inField,
  type PluginSetup,
  type ResponseContext,
  toBytes,
  type WithDefaults,
} from '../../api.ts';
import { decoderFor, encodingOf } from '../changed-body.ts';

export const substitutionsSchema = {
  type: 'array',
  minItems: 1,
  description:
    'Replacements in the body, in order. A body in gzip, deflate, brotli or zstd is unpacked first. ' +
    'One in any other encoding passes as it is, and the log says so.',
  items: {
    type: 'object',
    required: ['regex', 'replace'],
    properties: {
      regex: { type: 'string', minLength: 1, description: 'A PCRE pattern.' },
      replace: { type: 'string', description: 'Its replacement, where `$1` is a group and `$$` a dollar sign.' },
      scope: { type: 'string', enum: ['once', 'global'], default: 'once', description: 'The first match, or all.' },
      options: { type: 'string', default: 'jo', description: 'Any of `i`, `m`, `s`, `x`, `a`, `j` and `o`.' },
    },
  },
} as const;

type Filters = WithDefaults<typeof substitutionsSchema>;
type Substitute = (bytes: string) => string;

/** Each pattern has a limit of its own there. This one is for all that comes on top. */
const THREAD_TIME_LIMIT_MS = 60_000;

export const substitutionTask = {
  name: 'filtering the body',
  compile(filters: Filters): Substitute {
    const steps = filters.map(({ regex, replace, scope, options }, index): Substitute => {
      const pattern = inField(['filters', index, 'regex'], () => compileRegex(regex, options));
      const replacement = inField(['filters', index, 'replace'], () => compileReplacement(toBytes(replace)));
      return (bytes) => pattern.replace(bytes, replacement, scope);
    });
    return (body) => steps.reduce((bytes, step) => step(bytes), body);
  },
  run: (_input: undefined, body: Buffer, substitute: Substitute): { bytes: Buffer } => ({
    bytes: Buffer.from(substitute(body.toString('latin1')), 'latin1'),
  }),
} satisfies Task<undefined, { bytes: Buffer }, Filters, Substitute>;

export function compileSubstitutions(
  filters: Filters,
  limit: number,
  { log, owner }: PluginSetup,
): (context: ResponseContext) => BodyFilter | undefined {
  const compiled = substitutionTask.compile(filters);
  const shared = { source: filters, sourceBytes: JSON.stringify(filters).length, compiled };

  async function collect(chunks: AsyncIterable<Buffer>, context: ResponseContext): Promise<Buffer> {
    const body = new BodyCollector();
    for await (const chunk of chunks) {
      const room = limit - body.size;
      context.hold(Math.min(chunk.length, room));
      body.add(chunk.subarray(0, room));
      if (chunk.length <= room) continue;
      log.warn('response-rewrite cut a body off at max_resp_body_size', { rule: owner, limit });
      break;
    }
    return body.take();
  }

  async function filter(bytes: Buffer, context: ResponseContext): Promise<Buffer> {
    const job = { input: undefined, bytes, shared, timeLimitMs: THREAD_TIME_LIMIT_MS };
    const { length } = bytes;
    const { bytes: filtered } =
      length > MAX_LOOP_BYTES
        ? await threadPool.run(substitutionTask, job, context)
        : substitutionTask.run(undefined, bytes, compiled);
    if (filtered.length > length) context.hold(filtered.length - length);
    return filtered;
  }

  async function* substitute(chunks: AsyncIterable<Buffer>, context: ResponseContext): AsyncIterable<Buffer> {
    yield await filter(await collect(chunks, context), context);
  }

  return (context) => {
    const { response } = context;
    const encoding = encodingOf(response.headers);
    const decode = decoderFor(encoding);
    if (decode) return (chunks) => substitute(decode(chunks), context);
    log.error('response-rewrite cannot filter a body in this encoding', { rule: owner, encoding });
    return undefined;
  };
}
