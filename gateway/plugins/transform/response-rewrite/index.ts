import { grouped } from '../../../../src/grouping.ts';
import { tryParseJson } from '../../../../src/json.ts';
import { type BodyFilter, definePlugin, HeaderName, inField, invalid, type ResponseContext } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { bodyLimit } from '../../field-schemas.ts';
import { removeStaleHeaders } from '../changed-body.ts';
import { compileHeaderActions, headerActionsSchema } from '../header-actions.ts';
import { compileSubstitutions, substitutionsSchema } from './substitutions.ts';

const TEXT = new HeaderName('Content-Type').with('text/plain; charset=utf-8');
const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}(?:==)?|[A-Za-z0-9+/]{3}=?)?$/;

export const responseRewrite = definePlugin({
  name: 'response-rewrite',
  priority: 899,
  category: 'transform',
  description: "Changes a response's status, headers or body, whether it comes from the upstream or from the gateway.",
  example: { headers: { set: { 'X-Served-By': '$balancer_ip' }, remove: ['X-Powered-By'] } },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      status_code: { type: 'integer', minimum: 200, maximum: 598, description: 'The new status.' },
      body: { type: 'string', description: 'The new body. Not together with `filters`.' },
      body_base64: { type: 'boolean', default: false, description: 'Whether `body` is in Base64.' },
      headers: {
        ...headerActionsSchema,
        description: 'Runs `add`, `set` and `remove`, in that order. Any other key is a header to set.',
        properties: {
          ...headerActionsSchema.properties,
          add: {
            type: 'array',
            items: { type: 'string', pattern: '^[\\w!#$%&*+.^`|~-]+:', expected: 'a header such as "X-Zone: eu"' },
            description: 'Headers to add, each as `Name: value`, keeping those of the same name.',
          },
        },
      },
      vars: { type: 'array', description: 'A `vars` expression. Other responses are left alone.' },
      filters: substitutionsSchema,
      max_resp_body_size: bodyLimit(
        'Bytes that `filters` hold in memory. A larger body is cut off there, and the log says so.',
      ),
    },
    allOf: [onlyWhile('body', 'set', ['body_base64']), onlyWhile('filters', 'set', ['max_resp_body_size'])],
  },
  declares: { mayAnswer: true },
  compile({ status_code, body, body_base64, headers, vars, filters, max_resp_body_size }, setup) {
    if (body !== undefined && filters) throw invalid(['filters'], 'cannot be used together with `body`; keep one');
    if (body_base64 && !(body && BASE64.test(body)))
      throw invalid(['body'], 'must be Base64, and not empty, since `body_base64` is set');
    const replacement = body === undefined ? undefined : Buffer.from(body, body_base64 ? 'base64' : 'utf8');
    const isText = replacement !== undefined && tryParseJson(replacement.toString()) === undefined;
    const substitute = filters && compileSubstitutions(filters, max_resp_body_size, setup);
    const applies = vars && inField(['vars'], () => setup.condition(vars));
    const editHeaders =
      headers && inField(['headers'], () => compileHeaderActions({ ...headers, add: byName(headers.add) }, setup));
    const chosenFilter = Symbol('response-rewrite');

    return {
      headerFilter(context: ResponseContext) {
        if (applies && !applies(context)) return;
        const { response } = context;
        const filter = replacement ?? substitute?.(context);
        if (filter) {
          context.locals.set(chosenFilter, filter);
          removeStaleHeaders(response.headers);
        }
        // The gateway's own errors are JSON, which APISIX's never claim to be.
        if (isText && context.responseSource !== 'upstream' && response.headers.get(TEXT.key) === 'application/json') {
          response.headers.set(TEXT);
        }
        if (status_code !== undefined) response.status = status_code;
        if (status_code === 204) response.headers.remove(TEXT.key);
        editHeaders?.(response.headers, context);
      },
      bodyFilter: (replacement ?? substitute) && (({ locals }) => locals.get(chosenFilter) as BodyFilter | undefined),
    };
  },
});

function byName(lines: readonly string[] = []): Record<string, string[]> {
  const pairs = lines.map((line) => line.split(/:(.*)/s));
  return Object.fromEntries(grouped(pairs.map(([name = '', value = '']) => [name, value.trim()])));
}
