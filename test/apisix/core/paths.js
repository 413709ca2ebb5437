// How a request's target is normalised for matching, and what the upstream gets of it.
import { posix } from 'node:path';

const PARTS = [
  'a',
  'a',
  'b',
  '',
  '.',
  '..',
  '%2e',
  '%2E%2e',
  '%2F',
  '%61',
  'a%20b',
  'a+b',
  'a;x=1',
  '%25',
  '%3F',
  '%23',
  '%C3%A9',
  '%ff',
  '\\',
  '%5C',
  '...',
  '*',
  '"',
  '%',
  '%zz',
  '%00',
  '%0d%0a',
  '|',
];
const QUERIES = ['', '', '', '?', '?a=1', '?a=%zz&&b', '?a=/../b', '?a="<', '??'];

const decoded = (path) => path.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
const split = (url) => /^([^?]*)\??(.*)$/s.exec(url).slice(1);
const DOT_SEGMENT = /\/\.\.?(\/|$)/;

function isNormalised(url, sent) {
  const [[path, query], [sentPath, sentQuery]] = [split(url), split(sent)];
  const resolved = posix.normalize(decoded(sentPath).replace(/\/\.\.?$/, '$&/'));
  return DOT_SEGMENT.test(decoded(sentPath)) && decoded(path) === resolved && query === sentQuery;
}

const isRespelled = (url, sent) => {
  const [path, query] = split(sent);
  return split(url).join('?') === `${path.replace(/^\/+/, '/').replaceAll('\\', '%5C')}?${query}`;
};

export const known = [
  {
    phrase: 'A path with dot segments goes upstream normalised',
    field: 'upstream.0.url',
    apisix: /^\//,
    gw: isNormalised,
  },
  { phrase: 'a backslash as `%5C`', field: 'upstream.0.url', apisix: /\\/, gw: isRespelled },
  { phrase: 'Leading slashes go upstream as one', field: 'upstream.0.url', apisix: /^\/\//, gw: isRespelled },
];

export default ({ random, id, upstream }) => {
  const route = (uri, name) => [
    `routes/${id(name)}`,
    { uri, upstream: { ...upstream, pass_host: 'rewrite', upstream_host: name } },
  ];
  const objects = Object.fromEntries(
    ['/*', '/a', '/a/', '/a/*', '/a/b', '/a b', '/é'].map((uri, at) => route(uri, `route-${at}`)),
  );
  const path = () => `/${random.times(1 + random.below(3), () => random.pick(PARTS)).join('/')}${random.pick(QUERIES)}`;
  return [
    { name: 'generated', objects, requests: random.times(400, () => ({ path: path() })) },
    {
      name: 'forms of the target',
      objects,
      requests: [
        { path: 'http://gwcmp.test/a?b' },
        { path: 'http://gwcmp.test' },
        { path: 'http://gwcmp.test?b' },
        {
          path: 'http://other.gwcmp.test/a',
          known: [
            {
              phrase: "a URL as the request's target wins over `Host`",
              field: 'upstream.0.headers.x-forwarded-host',
              apisix: 'gwcmp.test',
              gw: 'other.gwcmp.test',
            },
          ],
        },
        { path: '/a#b', known: [{ phrase: 'as does a `#` in the target', field: 'status', apisix: 200, gw: 400 }] },
        { path: '*', method: 'OPTIONS' },
        { path: 'a' },
        { path: '/a b' },
        { path: `/?${'a'.repeat(8000)}` },
        {
          path: `/?${'a'.repeat(9000)}`,
          known: [{ phrase: 'nginx limits each line to 8 KiB', field: 'status', apisix: 414, gw: 200 }],
        },
        { path: `/${'a'.repeat(70_000)}` },
      ],
    },
  ];
};
