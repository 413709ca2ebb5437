import { ANY, common, decoded, differs, isEncodedFormOf, onPath } from './differences.js';
import { atPaths, casesOf, randomTarget } from './inputs.js';

const CONFS = [
  { uri: '/new' },
  { uri: 'https://new.test$request_uri', ret_code: 301 },
  { uri: '$uri/index.html', ret_code: 308, append_query_string: true },
  { uri: '/new?z=9#top', append_query_string: true },
  { uri: '/${arg_e}/$host.x/$http_x_none/\\$uri/$/a' },
  { uri: '/é a/<b>?c=é d', encode_uri: true },
  { uri: '/new$uri', encode_uri: true, ret_code: 200 },
  { uri: 'https://new.test/a%20b#c', encode_uri: true },
  { regex_uri: ['^/old/(.*)', '/new/$1'] },
  { regex_uri: ['^/old/(a)?', 'http://new.test/${1}$$'], append_query_string: true, encode_uri: true },
  { http_to_https: false },
];

const ENCODES = '`redirect` always encodes what it takes from the path';

export const known = [
  ...common,
  // APISIX takes a question mark in the path for the start of the query.
  differs(
    ENCODES,
    'headers.location',
    ANY,
    (own, other) => isEncodedFormOf(own.replaceAll('?', '&').replace(/%3F/g, '&'), other.replaceAll('?', '&')),
    onPath(/%3F/),
  ),
  differs(ENCODES, 'headers.location', ANY, (own, other) => decoded(decoded(own)) === decoded(decoded(other))),
  differs(ENCODES, 'headers.location', /^\/\//, (own, other) => own === other.replace(/^\/+/, '/')),
  differs(ENCODES, 'headers.location', /#top&/, (own, other) => own === `${other.replace('#top', '')}#top`),
  differs(ENCODES, 'headers.location', 'https://new.test/old/b', 'https://new.test/old//a/../b'),
];

export default ({ random }) => [
  ...casesOf('redirect', CONFS, () => ({
    requests: atPaths(['/old/a', '/other', '/old//a/../b', ...random.times(8, () => randomTarget(random, '/old'))]),
  })),
  ...casesOf('redirect', [{ http_to_https: true }], {
    // Each has a TLS port of its own.
    masks: [['headers.location', (location) => location.replace(/(\.test):\d+/, '$1')]],
    requests: [
      ...['GET', 'HEAD', 'POST'].map((method) => ({ method, path: '/a?b=c%20d' })),
      { headers: { host: 'Shop.test:81' } },
      { headers: { 'x-forwarded-proto': 'https' } },
      { path: '/a%20b%3F' },
    ],
  }),
];
