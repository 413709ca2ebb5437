// The plugins that answer in the upstream's place.

import { ABSENT, common, differs, statuses } from './differences.js';
import { atPaths, casesOf, lua } from './inputs.js';

const requests = [{ path: '/p?q=a%20b' }, { path: '/?q=1', method: 'POST', body: 'x' }, { method: 'HEAD' }];
const TEXT = 'é $uri ${arg_q} ${arg_none ?? none} $http_x_none $5';
const typed = (type, example) => ({ type, example });
const response_schema = {
  type: 'object',
  properties: {
    name: typed('string', 'a "b" $uri'),
    count: typed('integer', 2.5),
    price: typed('number', 1.5),
    sold: typed('boolean', true),
    inner: { type: 'object', properties: { a: typed('string', 'x') } },
  },
};

const BATCH = '`batch-requests` takes a query in `path`';

export const known = [
  ...common,
  differs("keeps the element of an object's only member", 'body', '<data>x</data>', '<data><a>x</a></data>'),
  differs('has default pages of its own', 'body', /Apache APISIX/, /^<!DOCTYPE html>.*503/s),
  statuses(BATCH, 400, 200, ({ request }) => request.body.pipeline?.[0].path.includes('?')),
  differs(BATCH, /^upstream\.\d\.headers\.user-agent$/, /^lua-resty-http/, ABSENT),
  differs(BATCH, 'body.error_msg', /T_END/, /it is not valid JSON$/),
];

export default ({ id, servers }) => [
  ...casesOf(
    'fault-injection',
    [
      ...[200, 204, 302, 404, 503]
        .flatMap((http_status) => [{ http_status }, { http_status, body: TEXT }])
        .map((abort) => ({ abort })),
      { abort: { http_status: 500, body: '' } },
      {
        abort: {
          http_status: 200,
          body: '{"a":1}',
          headers: { 'Content-Type': 'application/xml', 'X-A': TEXT, 'X-N': 1, 'X-None': '$http_x_none' },
        },
      },
      ...[0, 100].map((percentage) => ({ abort: { http_status: 418, body: 'x', percentage } })),
      ...[
        [],
        [[]],
        [
          [['arg_q', '==', 1]],
          [
            ['uri', '==', '/p'],
            ['arg_q', '~~', 'c'],
          ],
        ],
      ].map((vars) => ({ abort: { http_status: 418, body: 'x', vars } })),
      { delay: { duration: 0.01 } },
    ],
    { requests },
  ),
  ...casesOf(
    'mocking',
    [
      { response_example: `{"text": "${TEXT}"}` },
      { response_example: '', response_status: 404, with_mock_header: false },
      {
        response_example: 'x',
        response_schema,
        response_status: 201,
        content_type: 'text/plain',
        response_headers: { 'X-A': TEXT },
      },
      { response_schema },
      { response_schema: { properties: { a: typed('string', 'x') } }, content_type: 'application/xml' },
    ],
    { requests },
  ),
  ...[true, false].map((enable) => ({
    name: `error-page, enable ${enable}`,
    objects: {
      'plugin_metadata/error-page': {
        enable,
        error_404: { body: 'not $here', content_type: 'text/plain; charset=utf-8' },
        error_502: { body: '<b>down</b>' },
        error_503: {},
      },
    },
    plugins: {
      'error-page': {},
      'serverless-pre-function': {
        functions: [lua('local code = tonumber(ngx.var.arg_code) if code then return code, "own" end')],
      },
    },
    route: { upstream: { nodes: { [servers.closed.address]: 1 } } },
    requests: [...atPaths(['/?code=404', '/?code=403', '/?code=500', '/?code=503']), {}],
  })),
  {
    name: "error-page, for the upstream's error",
    objects: { 'plugin_metadata/error-page': { enable: true, error_404: { body: 'own' } } },
    plugins: { 'error-page': {} },
    requests: [{ respond: { status: 404 } }],
  },
  { name: 'public-api for no endpoint', plugins: { 'public-api': {} }, requests: [{}] },
  ...casesOf('public-api', [{ uri: '/apisix/status' }], {
    needs: ['node-status'],
    masks: [
      ['body.id', /.+/],
      [/^body\.status\./, /^\d+$/],
    ],
    requests: [{}, { method: 'POST' }],
  }),
  {
    name: 'batch-requests',
    needs: ['batch-requests'],
    objects: { [`routes/${id('batch')}`]: { uri: '/apisix/batch-requests', plugins: { 'public-api': {} } } },
    route: {},
    masks: [[/^body\.\d+\.headers\.(Date|Server|Connection)$/, () => undefined]],
    requests: [
      { pipeline: [{ path: '/one' }] },
      {
        query: { a: '1' },
        headers: { 'X-A': 'all' },
        pipeline: [
          { path: '/one', method: 'POST', body: 'x', query: { a: '2' } },
          { path: '/two', headers: { 'x-a': 'own' } },
        ],
      },
      { pipeline: [{ path: '/one', method: 'HEAD' }] },
      { pipeline: [{ path: '/one?b=1' }] },
      { pipeline: [] },
      { pipeline: [{ path: '/', other: 1 }] },
      '{',
      '',
    ].map((body) => ({
      method: 'POST',
      path: '/apisix/batch-requests',
      headers: { 'content-type': 'application/json', cookie: 'a=1' },
      body,
    })),
  },
];
