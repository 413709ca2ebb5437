import { ABSENT, ANY, common, differs, inRules, statuses } from './differences.js';
import { casesOf, withHeader } from './inputs.js';

const object = (properties, more) => ({ type: 'object', properties, ...more });
const SCHEMAS = [
  { type: 'string', minLength: 2, maxLength: 3 },
  { type: 'string', pattern: '^[a-z]+$' },
  { type: 'integer', minimum: 1, maximum: 9 },
  { type: 'number', exclusiveMinimum: 1, multipleOf: 0.5 },
  { type: ['boolean', 'null'] },
  { enum: ['ab', 1] },
  { const: 'ab' },
  { type: 'array', items: { type: 'integer' }, minItems: 1, maxItems: 2, uniqueItems: true },
  object({ b: { type: 'string' } }, { required: ['b'], additionalProperties: false }),
  { type: 'object', minProperties: 1 },
  { anyOf: [{ type: 'string' }, { type: 'integer' }] },
  { oneOf: [{ type: 'number' }, { type: 'integer' }] },
  { not: { type: 'string' } },
  { type: 'string', format: 'email' },
  { type: 'string', default: 'filled' },
];
const VALUES = [
  undefined,
  null,
  true,
  0,
  1,
  1.5,
  10,
  '',
  'ab',
  'ééé',
  'ABCD',
  [],
  [1],
  [1, 1],
  [1, 'x'],
  [1, 2, 3],
  {},
  { b: 'x' },
  { b: 'x', c: 1 },
];
const post = (body, type = 'application/json', more) => ({
  method: 'POST',
  headers: { 'content-type': type },
  body,
  ...more,
});

const spec = JSON.stringify({
  openapi: '3.0.3',
  info: { title: 'Shop', version: '1' },
  paths: {
    '/items/{id}': {
      parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }],
      get: {
        parameters: [
          { name: 'n', in: 'query', schema: { type: 'integer', maximum: 9 } },
          { name: 'X-A', in: 'header', schema: { type: 'string', enum: ['a'] } },
        ],
        responses: { 200: { description: 'An item' } },
      },
      post: {
        requestBody: {
          required: true,
          content: { 'application/json': { schema: object({ a: { type: 'integer' } }, { required: ['a'] }) } },
        },
        responses: { 200: { description: 'Done' } },
      },
    },
  },
});

const WORDING = 'words some reasons in its own way';
/** These are worded alike. */
const USUAL = /got (string|number|boolean)$|string too|failed to match pattern|enum values/;

export const known = [
  ...common,
  differs(
    WORDING,
    'body',
    (text) => typeof text === 'string' && (!USUAL.test(text) || text.includes('one of')),
    ANY,
    (seen) => seen.gw.status === 400 && inRules(/request-validation/)(seen),
  ),
  differs(WORDING, 'headers.content-type', /^text\/html/, /^text\/plain/, ({ request }) => !request.body),
  statuses('It tells `[]` from `{}`', 200, 400, ({ request }) => /"a":(\[\]|\{\})/.test(JSON.stringify(request.body))),
  statuses("takes a form's bare name as empty text", ANY, 200, ({ request }) => request.body === 'a'),
  differs('fills in no `default`', 'upstream.0.body.a', 'filled', ABSENT),
  statuses(
    'refuse what can be read in two ways',
    200,
    ANY,
    ({ request }) => request.headers?.['content-type'] === 'application/xml',
  ),
];

export default () => {
  const body_schema = object({ a: { type: 'string' } }, { required: ['a'] });
  const form = 'application/x-www-form-urlencoded';
  const path = '/items/1';
  return [
    ...casesOf(
      'request-validation',
      SCHEMAS.map((a) => ({ body_schema: object({ a }) })),
      { requests: VALUES.map((a) => post({ a })) },
    ),
    ...casesOf(
      'request-validation',
      [{ body_schema }, { body_schema, rejected_code: 422, rejected_msg: 'no', max_req_body_size: 20 }],
      {
        requests: [
          {},
          ...['', '{', '{}', '[]', 'null', '{"a":"x"}', `{"a":"${'x'.repeat(20)}"}`, '{"a":1,"a":"x"}'].map((body) =>
            post(body),
          ),
          ...[null, 'text/plain', 'application/xml', 'application/json; charset=utf-8'].map((type) =>
            post('{"a":"x"}', type),
          ),
          ...['a=x', 'a=x&a=y', 'b=1', 'a', 'a='].map((body) => post(body, form)),
        ],
      },
    ),
    ...casesOf(
      'request-validation',
      ['X-A', 'x-a'].map((name) => ({
        header_schema: object({ [name]: { type: 'string', pattern: '^a' } }, { required: [name] }),
      })),
      { requests: withHeader('X-a', [null, 'a', 'b', '', ['a', 'a']]) },
    ),
    ...casesOf(
      'oas-validator',
      [
        { spec },
        { spec, rejection_status_code: 422, skip_query_param_validation: true, skip_request_header_validation: true },
        { spec, reject_if_not_match: false },
      ],
      {
        requests: [
          ...[path, '/items/x', '/other', `${path}?n=1`, `${path}?n=10`, `${path}?n=x`, `${path}?other=1`].map(
            (target) => ({ path: target }),
          ),
          ...withHeader('x-a', ['a', 'b'], { path }),
          { path, method: 'DELETE' },
          ...['{"a":1}', '{"a":"1"}', '{}', '{', ''].map((body) => post(body, undefined, { path })),
          post('a=1', form, { path }),
        ],
      },
    ),
  ];
};
