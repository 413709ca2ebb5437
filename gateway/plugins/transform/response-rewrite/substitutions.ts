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

  async function* substitute(chunks: AsyncIterable<Buffer>, context: ResponseContext): AsyncIterable<Buffer> {
    let body = '';
    for await (const chunk of chunks) {
      context.hold(chunk.length);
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

  return (context) => {
    const { response } = context;
    const encoding = encodingOf(response.headers);
    const decode = decoderFor(encoding);
    if (decode) return (chunks) => substitute(decode(chunks), context);
    log.error('response-rewrite cannot filter a body in this encoding', { rule: owner, encoding });
    return (chunks) => chunks;
  };
}
