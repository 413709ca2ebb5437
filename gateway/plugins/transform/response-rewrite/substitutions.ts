import { pipeline, Readable, type Transform } from 'node:stream';
import { constants, createBrotliDecompress, createGunzip } from 'node:zlib';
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

export const substitutionsSchema = {
  type: 'array',
  minItems: 1,
  description:
    'Replacements in the body, in order. A body in gzip or brotli is unpacked first. ' +
    'In any other encoding it is not filtered, and as in APISIX loses its `Content-Encoding`.',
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

// The flush settings let an empty body through, as the answer to a HEAD has.
const gunzip = (): Transform => createGunzip({ finishFlush: constants.Z_SYNC_FLUSH });
const DECODERS = new Map([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['br', () => createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH })],
]);

export function compileSubstitutions(
  filters: WithDefaults<typeof substitutionsSchema>,
  limit: number,
  { log, owner }: PluginSetup,
): (context: ResponseContext) => BodyFilter {
  const steps = filters.map(({ regex, replace, scope, options }, index) => {
    const pattern = inField(['filters', index, 'regex'], () => compileRegex(regex, options));
    const replacement = inField(['filters', index, 'replace'], () => compileReplacement(toBytes(replace)));
    return (bytes: string) => pattern.replace(bytes, replacement, scope);
  });

  async function* substitute(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let body = '';
    for await (const chunk of chunks) {
      body += chunk.toString('latin1');
      if (body.length <= limit) continue;
      log.warn('response-rewrite cut a body off at max_resp_body_size', { rule: owner, limit });
      break;
    }
    yield Buffer.from(
      steps.reduce((bytes, step) => step(bytes), body.slice(0, limit)),
      'latin1',
    );
  }

  return ({ response }) => {
    const encoding = response.headers.get('content-encoding')?.toLowerCase() ?? 'identity';
    if (encoding === 'identity') return substitute;
    const decoder = DECODERS.get(encoding);
    // A failure also ends the decoder, which is how `substitute` hears of it.
    if (decoder) return (chunks) => substitute(pipeline(Readable.from(chunks), decoder(), () => {}));
    log.error('response-rewrite cannot filter a body in this encoding', { rule: owner, encoding });
    return (chunks) => chunks;
  };
}
