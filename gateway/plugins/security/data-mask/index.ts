import { definePlugin, inField, invalid, type RequestContext, withinCpuTime } from '../../api.ts';
import { maskArguments, maskHeaders } from './fields.ts';
import { compileJsonRule, type JsonRule, maskJson } from './json-body.ts';
import { compileRule, type Rule, ruleSchema } from './rules.ts';

const FORM_TYPE = /^application\/x-www-form-urlencoded\s*(;|$)/i;
/** Masking cannot wait for a thread, as the log phase does not wait. So a larger body gets only so much time. */
const UNWATCHED_BODY_BYTES = 16 * 1024;
const BODY_TIME_LIMIT_MS = 50;

export const dataMask = definePlugin({
  name: 'data-mask',
  priority: 1500,
  category: 'security',
  description:
    'Hides query arguments, headers and body fields from loggers, spans, the access log and `gw tap`, by ' +
    'removing or rewriting them. The upstream still gets the request unchanged. If there is a rule for the ' +
    'body, a body that the rules ' +
    `cannot read in ${BODY_TIME_LIMIT_MS} ms is logged as ` +
    '`********`. See [Masking](../observability.md#masking).',
  example: {
    request: [
      { type: 'query', name: 'email', action: 'remove' },
      { type: 'header', name: 'X-Card', action: 'regex', regex: '^[\\d-]+(\\d{4})$', value: '****$1' },
      { type: 'body', body_format: 'json', name: '$.users[*].password', action: 'replace', value: '*****' },
    ],
  },
  dryRun: 'passes',
  schema: {
    type: 'object',
    properties: {
      request: { type: 'array', items: ruleSchema, description: 'The rules, which apply in this order.' },
      max_body_size: {
        type: 'integer',
        minimum: 1,
        default: 1_048_576,
        description: 'Bytes of a body that are kept for masking. A longer one is not logged.',
      },
      max_req_post_args: {
        type: 'integer',
        minimum: 0,
        default: 100,
        description: 'Fields of a form that are read, or 0 for all. Those after them are not logged.',
      },
    },
  },

  compile({ request = [], max_body_size, max_req_post_args }, setup) {
    const rules = { query: [] as Rule[], header: [] as Rule[], urlencoded: [] as Rule[], json: [] as JsonRule[] };
    for (const [index, conf] of request.entries()) {
      inField(['request', index], () => {
        const part = conf.type === 'body' ? conf.body_format : conf.type;
        if (part === undefined) throw invalid(['body_format'], 'is required for the type `body`');
        if (part === 'json') rules.json.push(compileJsonRule(compileRule(conf)));
        else rules[part].push(compileRule(conf));
      });
    }
    if (request.length === 0) setup.warn([], 'has no rules under `request`, so it masks nothing');
    const masksBody = rules.json.length + rules.urlencoded.length > 0;

    /** The body decides, and not its type alone: curl sends JSON as a form unless it is told otherwise. */
    function maskBody(body: Buffer, headers: RequestContext['headers']): Buffer | undefined {
      if (body.length > max_body_size || headers.get('content-encoding') !== undefined) return undefined;
      const json = rules.json.length > 0 ? maskJson(new TextDecoder().decode(body), rules.json) : undefined;
      if (json !== undefined) return Buffer.from(json);
      const bytes = body.toString('latin1');
      const isForm = FORM_TYPE.test(headers.get('content-type') ?? '') && !/^(\xef\xbb\xbf)?\s*[[{]/.test(bytes);
      if (!isForm || rules.urlencoded.length === 0) return undefined;
      return Buffer.from(maskArguments(bytes.split('&', max_req_post_args || undefined), rules.urlencoded), 'latin1');
    }

    const maskInTime: typeof maskBody = (body, headers) =>
      body.length <= UNWATCHED_BODY_BYTES
        ? maskBody(body, headers)
        : withinCpuTime(BODY_TIME_LIMIT_MS, 'masking the body', () => maskBody(body, headers));

    return {
      rewrite: masksBody ? (context) => context.keepBody(max_body_size) : undefined,
      mask(context) {
        const { headers } = context;
        const spare = (name: string, value: string): void => context.onEnd(setup.redactor.spare(name, value));
        return {
          query: (query) => maskArguments(query.split('&'), rules.query, spare),
          headers: (entries) => maskHeaders(entries, rules.header, spare),
          body: masksBody ? (body) => maskInTime(body, headers) : undefined,
        };
      },
    };
  },
});
