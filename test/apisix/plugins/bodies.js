// The plugins that limit or compress a body.
import { gzipSync } from 'node:zlib';
import { ABSENT, ANY, common, differs, inRules, joined, statuses } from './differences.js';
import { casesOf, withHeader } from './inputs.js';

const page = (headers, more) => ({
  headers: { 'Content-Type': 'text/html; charset=utf-8', ...headers },
  body: 'x'.repeat(30),
  ...more,
});
const RESPONSES = [
  page({}, { body: 'x'.repeat(19) }),
  page({}, { body: 'x', chunked: true }),
  ...[201, 206, 403, 404, 500].map((status) => page({}, { status })),
  ...[
    { 'Content-Type': 'image/png' },
    { ETag: '"1"', 'Accept-Ranges': 'bytes' },
    { ETag: 'W/"1"' },
    { ETag: 'bare' },
    { Vary: 'Origin' },
    { Vary: 'Accept-Encoding' },
    { 'Cache-Control': 'no-transform' },
  ].map((headers) => page(headers)),
  page({ 'Content-Encoding': 'gzip' }, { body: gzipSync('x'.repeat(30)) }),
  { headers: {}, body: 'x'.repeat(30) },
];

const GZIP = '`gzip` compresses any status with a whole body';
const isSpecial = ({ request: { headers, respond } }) =>
  headers?.['accept-encoding'] === '*' ||
  [201, 206, 500].includes(respond?.status) ||
  /no-transform|gzip|^\{\}$/.test(JSON.stringify(respond?.headers));

export const known = [
  ...common,
  differs(
    'also compresses for a request with `Via`',
    'headers.content-encoding',
    ABSENT,
    'gzip',
    ({ request }) => request.headers.via,
  ),
  differs(GZIP, /^headers\.(content-encoding|vary)$/, ANY, ANY, isSpecial),
  statuses(
    "A route's `client-control` or `proxy-control` replaces a global rule's",
    413,
    200,
    inRules(/global_rules.*:5\}.*:10\}/),
  ),
];

export default ({ id }) => {
  const headers = { 'accept-encoding': 'gzip' };
  const posts = (...sizes) =>
    sizes.flatMap((size) => [false, true].map((chunked) => ({ method: 'POST', body: 'x'.repeat(size), chunked })));
  const limit = (max_body_size) => ({ 'client-control': { max_body_size } });
  return [
    ...casesOf(
      'gzip',
      [{}, { types: '*', min_length: 1, vary: true, http_version: 1.0, comp_level: 9 }, { types: ['image/png'] }],
      {
        respond: page(),
        masks: [joined('headers.vary')],
        requests: [
          ...withHeader('accept-encoding', [null, 'gzip', 'GZIP', 'br, gzip;q=0.5', 'gzip;q=0', 'deflate', '*']),
          ...RESPONSES.map((respond) => ({ headers, respond })),
          ...[{ method: 'HEAD' }, { version: '1.0' }, { headers: { ...headers, via: '1.1 cdn' } }].map((more) => ({
            headers,
            ...more,
          })),
        ],
      },
    ),
    {
      name: 'gzip after response-rewrite',
      plugins: { gzip: { types: '*' }, 'response-rewrite': { body: 'y'.repeat(30) } },
      respond: page(),
      requests: [{ headers }],
    },
    ...casesOf('client-control', [{}, { max_body_size: 0 }, { max_body_size: 10 }], { requests: posts(0, 10, 11) }),
    ...[
      [5, 10],
      [10, 5],
    ].map(([global, own]) => ({
      name: `client-control of ${global} in a global rule and ${own} on the route`,
      objects: { [`global_rules/${id('g')}`]: { plugins: limit(global) } },
      plugins: limit(own),
      requests: posts(5, 7, 11),
    })),
    ...casesOf('proxy-control', [{ request_buffering: true }], { requests: posts(1, 200_000) }),
    ...casesOf('proxy-control', [{ request_buffering: false }], { requests: posts(200_000) }),
    ...casesOf('proxy-buffering', [{ disable_proxy_buffering: true }, {}], {
      requests: [{}, { respond: { chunked: true } }],
    }),
  ];
};
