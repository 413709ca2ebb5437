import { createHash } from 'node:crypto';
import { ANY, common, differs, inRules, knowing, statuses } from './differences.js';
import { atPaths, casesOf, randomTarget, withHeader } from './inputs.js';

const addresses = () =>
  casesOf(
    'ip-restriction',
    [
      { whitelist: ['127.0.0.2'] },
      { whitelist: ['127.0.1.0/24', '::1'], message: 'go "away"' },
      { blacklist: ['127.0.0.2/31'], response_code: 404 },
      { blacklist: ['0.0.0.0/0'] },
      { blacklist: ['::/0'] },
      { whitelist: ['127.0.1.7/24'] },
      { whitelist: ['::ffff:127.0.0.2'] },
    ],
    {
      requests: ['127.0.0.2', '127.0.0.3', '127.0.0.4', '127.0.1.255'].map((from) => ({
        from,
        headers: { 'x-forwarded-for': '127.0.0.2' },
      })),
    },
  );

const agents = () =>
  casesOf(
    'ua-restriction',
    [
      { allowlist: ['^curl/\\d', '(?i)firefox'] },
      { denylist: ['bot$', 'Spider'], message: 'no' },
      { denylist: ['^$'], bypass_missing: true },
      { allowlist: ['é', '.*+'], bypass_missing: true },
    ],
    {
      requests: withHeader('user-agent', [
        null,
        '',
        'curl/8',
        'my curl/8',
        'FIREFOX',
        'a bot',
        'bot 1',
        'spider',
        'é',
        ['curl/8', 'a bot'],
        ['x', 'y'],
        ['a bot', 'Spider'],
      ]),
      known: [
        differs(
          'if any of several `User-Agent` headers',
          'status',
          ANY,
          ANY,
          (seen) => Array.isArray(seen.request.headers['user-agent']) && inRules(/denylist/)(seen),
        ),
      ],
    },
  );

const referers = () =>
  casesOf(
    'referer-restriction',
    [
      { whitelist: ['shop.test', '*.cdn.test'] },
      { whitelist: ['*shop.test'], bypass_missing: true, message: 'no' },
      { blacklist: ['shop.test', '*.cdn.test', '10.0.0.1'] },
      { blacklist: ['*'], bypass_missing: true },
    ],
    {
      requests: withHeader('referer', [
        ...[null, '', 'shop.test', 'ftp://shop.test/', '/page', 'android-app://shop.test/'],
        ...[
          'http://shop.test',
          'https://shop.test:8443/a?b#c',
          'http://shop.test?a',
          'http://a.cdn.test/',
          'http://a.b.cdn.test/',
          'http://cdn.test/',
          'http://myshop.test/',
          'http://shop.test.other.test/',
          'http://other.test/shop.test',
          'http://10.0.0.1/',
          'http://[::1]/',
        ],
      ]).concat(
        knowing(
          differs('reads the host as a browser does', 'status', ANY, ANY),
          withHeader('referer', [
            ...[
              '//shop.test/',
              'http://SHOP.test/',
              'HTTP://shop.test/',
              'http://shop.test./',
              'http://ann@shop.test/',
              'http://shop.test#a',
              'http://shop.test:pw@other.test/',
              ['http://shop.test/', 'http://other.test/'],
            ],
          ]),
        ),
      ),
    },
  );

const uris = (random) =>
  casesOf(
    'uri-blocker',
    [
      { block_rules: ['^/old', '\\.b($|\\?)'] },
      { block_rules: ['/a/', 'b=2'], case_insensitive: true, rejected_code: 404, rejected_msg: 'no' },
      { block_rules: ['a b', '<id>', 'é'] },
      { block_rules: ['%20'] },
      { block_rules: [] },
    ],
    ({ block_rules: rules }) => ({
      known: [
        statuses('and without rules blocks nothing', 403, 200, () => rules.length === 0),
        statuses('also tries the path as it was sent and the query decoded', 200, 403, ({ request: { path } }) =>
          rules.some((rule) => [path, decodeURIComponent(path)].some((uri) => new RegExp(rule).test(uri))),
        ),
      ],
      requests: atPaths([
        '/',
        '/x/../old',
        '/%6Fld',
        '/old/../x',
        '/x.b?a',
        ...random.times(20, () => randomTarget(random)),
      ]),
    }),
  );

function forgeries() {
  const key = 'a key';
  const token = (age, signedWith = key) => {
    const [expires, random] = [Math.floor(Date.now() / 1000) - age, 0.12345678901234];
    const sign = createHash('sha256').update(`{expires:${expires},random:${random},key:${signedWith}}`).digest('hex');
    return btoa(JSON.stringify({ random, expires, sign }));
  };
  return casesOf(
    'csrf',
    [{ key }, { key, name: 'x-token', expires: 20_000 }, { key, expires: 0 }],
    ({ name = 'apisix-csrf-token' }) => {
      const post = (header, cookie = header) => ({
        method: 'POST',
        headers: { [name]: header, cookie: cookie && `a=1; ${name}=${cookie}` },
      });
      return {
        masks: [
          [
            'headers.set-cookie',
            (lines) =>
              [lines]
                .flat()
                .join()
                .replace(/=eyJ[^;]+/, '=TOKEN')
                .replace(/\w+, \d\d.\w+.\d+ [\d:]+ GMT/, 'DATE'),
          ],
          ['upstream.0.headers.cookie', /eyJ.*/],
          [`upstream.0.headers.${name}`, /eyJ.*/],
        ],
        requests: [
          ...['GET', 'HEAD', 'OPTIONS', 'POST', 'DELETE'].map((method) => ({ method })),
          ([{ headers }]) => post(/=([^;]+)/.exec(headers['set-cookie'])[1]),
          ...[
            post(token(0)),
            post(token(9000)),
            post(token(0, 'other')),
            post(token(0), null),
            post(token(0), 'x'),
            post('x'),
            post('', 'x'),
          ],
          { respond: { headers: { 'Set-Cookie': 'a=1' } } },
        ],
      };
    },
  );
}

export const known = [
  ...common,
  differs(
    'the cookie of `csrf` lasts',
    'headers.set-cookie',
    ANY,
    (own, other) => `${own};Expires=DATE` === other,
    inRules(/"expires":0/),
  ),
];

export default ({ random }) => [...addresses(), ...agents(), ...referers(), ...uris(random), ...forgeries()];
