import { constants, createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { AS_SENT, admits, common, differs, inRules, knowing, statuses } from './differences.js';
import { atPaths, casesOf, consumer, withHeader } from './inputs.js';

const SECRET = 'a-secret-of-thirty-two-letters-!';
const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');

function token(payload, { key = SECRET, alg = 'HS256', ...header } = {}) {
  const signed = `${encode({ typ: 'JWT', alg, ...header })}.${encode(payload)}`;
  const digest = alg === 'EdDSA' ? null : `sha${/\d+/.exec(alg) ?? 256}`;
  const padding = alg.startsWith('PS') ? constants.RSA_PKCS1_PSS_PADDING : undefined;
  const signature =
    typeof key === 'string'
      ? createHmac(digest, key).update(signed).digest()
      : sign(digest, Buffer.from(signed), {
          key,
          padding,
          saltLength: constants.RSA_PSS_SALTLEN_DIGEST,
          dsaEncoding: 'ieee-p1363',
        });
  return `${signed}.${signature.toString('base64url')}`;
}

function algorithms(id) {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const curve = (namedCurve) => generateKeyPairSync('ec', { namedCurve });
  const pairs = {
    ...Object.fromEntries(['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'].map((alg) => [alg, rsa])),
    ...{ ES256: curve('P-256'), ES384: curve('P-384'), ES512: curve('P-521'), EdDSA: generateKeyPairSync('ed25519') },
    ...{ HS384: undefined, HS512: undefined },
  };
  const entries = Object.entries(pairs);
  const credential = (algorithm, pair) => ({
    key: algorithm,
    algorithm,
    ...(pair ? { public_key: pair.publicKey.export({ type: 'spki', format: 'pem' }) } : { secret: SECRET }),
  });
  return {
    name: 'every algorithm',
    objects: Object.assign(
      {},
      ...entries.map(([alg, pair]) => consumer(id(alg), { 'jwt-auth': credential(alg, pair) })),
    ),
    plugins: { 'jwt-auth': {} },
    requests: entries.flatMap(([alg, pair]) => {
      const right = token({ key: alg }, { alg, key: pair?.privateKey });
      return withHeader('authorization', [right, right.slice(0, -8), token({ key: alg })]);
    }),
  };
}

const EVERYWHERE = 'hides the token in all three places';

export const known = [
  ...common,
  differs(AS_SENT, 'upstream.0.headers.cookie', 'a=x', 'a=x%20y/z'),
  differs(EVERYWHERE, 'upstream.0.url', /^\/\?jwt=/, '/', inRules(/hide_credentials/)),
  differs(EVERYWHERE, 'upstream.0.headers.cookie', 'jwt=other; a=1', 'a=1', inRules(/hide_credentials/)),
];

export default ({ id }) => {
  const now = Math.floor(Date.now() / 1000);
  const objects = {
    ...consumer(id('ann'), { 'jwt-auth': { key: 'ann', secret: SECRET } }),
    ...consumer(id('bob'), {
      'jwt-auth': { key: '7', secret: btoa(SECRET), base64_secret: true, lifetime_grace_period: 7200 },
    }),
    ...consumer(id('guest')),
  };
  const good = token({ key: 'ann', iss: 'ann', exp: now + 9000, nbf: now - 60 });
  const times = [
    {},
    { exp: now - 60 },
    { exp: now + 9000 },
    { nbf: now + 5000 },
    { nbf: now - 60 },
    { exp: 'x' },
    { exp: null },
    { exp: now + 9000.5 },
    { exp: now - 9000, nbf: 0 },
    { iat: now + 9000 },
  ];
  const places = [
    {},
    ...withHeader('authorization', [...['', 'Bearer ', 'bearer ', 'JWT '].map((start) => start + good), '']),
    ...knowing(admits(), [
      ...withHeader('authorization', [`BEARER ${good}`, `Bearer  ${good}`]),
      { path: `/?jwt=Bearer+${good}` },
    ]),
    ...atPaths([`/?jwt=${good}`, `/?a=1&jwt=${good}`, '/?jwt=']),
    ...withHeader('cookie', [
      `jwt=${good}`,
      `a=1; jwt=${good}; b=2`,
      `a=x%20y/z; jwt=${good}`,
      `JWT=${good}`,
      `jwt="${good}"`,
      ['a=1', `jwt=${good}`],
    ]),
    { path: '/?jwt=other', headers: { authorization: good, cookie: 'jwt=other; a=1' } },
    { path: `/?jwt=${good}`, headers: { authorization: 'Basic eA==' } },
    { path: `/?t=${good}` },
    ...withHeader('x-token', [good, [good, 'x']]),
    { headers: { cookie: `c=${good}` } },
  ];
  const tokens = withHeader('authorization', [
    ...times.flatMap((claims) => ['ann', '7'].map((key) => token({ key, iss: key, ...claims }))),
    ...[{}, { key: 'nobody' }, { key: 7 }, { key: '' }, { key: null }, { key: ['ann'] }].map((claims) => token(claims)),
    ...[{ key: 'other' }, { alg: 'HS512' }, { alg: 'none' }, { typ: undefined }, { typ: 'at+jwt' }, { kid: 'k' }].map(
      (header) => token({ key: 'ann', iss: 'ann' }, header),
    ),
    ...['x', 'a.b.c', good.replace(/[^.]*$/, ''), good.replace(/\.[^.]*$/, ''), `${good}=`, `${good}.x`],
  ]);
  const critical = withHeader('authorization', [
    token({ key: 'ann', iss: 'ann', exp: now + 9000, nbf: 0 }, { crit: ['x'], x: 1 }),
  ]);
  tokens.push(...knowing(statuses('refuses a token with `crit`', 200, 401), critical));
  return [
    algorithms(id),
    ...casesOf(
      'jwt-auth',
      [
        {},
        { hide_credentials: true },
        { header: 'X-Token', query: 't', cookie: 'c', realm: 'r' },
        { anonymous_consumer: id('guest'), hide_credentials: true },
      ],
      { objects, requests: places },
    ),
    ...casesOf(
      'jwt-auth',
      [
        { claims_to_verify: [] },
        { claims_to_verify: ['exp'] },
        { claims_to_verify: ['nbf'] },
        { key_claim_name: 'iss' },
      ],
      { objects, requests: tokens },
    ),
  ];
};
