import { type BodyFilter, definePlugin, HeaderName, type ResponseContext, toBytes } from '../api.ts';
import { headerValues } from '../field-schemas.ts';
import { decoderFor, encodingOf, removeStaleHeaders } from './changed-body.ts';

export const echo = definePlugin({
  name: 'echo',
  priority: 412,
  category: 'transform',
  description:
    "Adds text before or after a response's body, or replaces the body. The upstream is always asked for the " +
    'whole body, never for a range. A body in gzip, deflate, brotli or zstd is decompressed first. A body in ' +
    'any other encoding gets no text added, and the gateway logs that.',
  example: { before_body: 'The upstream says: ' },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      before_body: { type: 'string', description: 'Goes before the body.' },
      body: { type: 'string', description: 'Replaces the body.' },
      after_body: { type: 'string', description: 'Goes after the body.' },
      headers: headerValues('Response headers to set. Values are taken as they are, without variables.'),
    },
    anyOf: [{ required: ['before_body'] }, { required: ['body'] }, { required: ['after_body'] }],
  },

  compile({ before_body: before = '', body, after_body: after = '', headers = {} }, { log, owner }) {
    const fields = Object.entries(headers).map(([name, value]) => new HeaderName(name).with(toBytes(String(value))));
    const replacement = body === undefined ? undefined : Buffer.from(before + body + after);
    const chosenFilter = Symbol('echo');

    function surround({ response }: ResponseContext): BodyFilter | undefined {
      const encoding = encodingOf(response.headers);
      const decode = decoderFor(encoding);
      if (!decode) {
        log.error('echo cannot add to a body in this encoding', { rule: owner, encoding });
        return undefined;
      }
      return async function* (chunks) {
        yield before;
        yield* decode(chunks);
        yield after;
      };
    }

    return {
      beforeProxy: (context) => context.headers.remove('range'),
      headerFilter(context) {
        const filter = replacement ?? surround(context);
        if (filter) {
          context.locals.set(chosenFilter, filter);
          removeStaleHeaders(context.response.headers);
          context.response.headers.remove('accept-ranges');
        }
        for (const field of fields) context.response.headers.set(field);
      },
      bodyFilter: ({ locals }) => locals.get(chosenFilter) as BodyFilter | undefined,
    };
  },
});
