import { createCipheriv } from 'node:crypto';
import { ABSENT, common, differs, knowing, statuses } from './differences.js';
import { casesOf, consumer, withHeader } from './inputs.js';

const SECRET = 'a-secret-of-thirty-two-letters-!';

function token(text, fields, { secret = SECRET, coversHeader, iv = '123456789012' } = {}) {
  const header = Buffer.from(JSON.stringify({ alg: 'dir', enc: 'A256GCM', kid: 'ann', ...fields })).toString(
    'base64url',
  );
  const cipher = createCipheriv('aes-256-gcm', secret, iv).setAAD(Buffer.from(coversHeader ? header : ''));
  const parts = [Buffer.from(iv), Buffer.concat([cipher.update(text), cipher.final()]), cipher.getAuthTag()];
  return [header, '', ...parts.map((part) => part.toString('base64url'))].join('.');
}

export const known = common;

export default ({ id }) => {
  const objects = {
    ...consumer(id('ann'), { 'jwe-decrypt': { key: 'ann', secret: SECRET } }),
    ...consumer(id('bob'), {
      'jwe-decrypt': { key: 'bob', secret: Buffer.from(SECRET).toString('base64url'), is_base64_encoded: true },
    }),
  };
  const good = token('{"user":"é"}');
  const confs = [
    { header: 'Authorization', forward_header: 'Authorization' },
    { header: 'X-Token', forward_header: 'X-User', strict: false },
  ];
  return casesOf('jwe-decrypt', confs, ({ header }) => ({
    objects,
    requests: [
      {},
      ...withHeader('x-token', [[good, 'x']]),
      ...knowing(
        differs("drops the client's own `forward_header`", 'upstream.0.headers.x-user', 'root', ABSENT),
        withHeader('x-user', ['root']),
      ),
      ...knowing(statuses('refuses a shortened tag', 200, 400), withHeader(header, [good.slice(0, -6)])),
      ...knowing(
        statuses('takes tokens whose tag covers their header', 400, 200),
        withHeader(header, [token('hi', {}, { coversHeader: true })]),
      ),
      ...withHeader(header, [
        ...[good, `Bearer ${good}`, `bearer ${good}`, 'x', 'a.b.c.d.e', good.replace('..', '.a2V5.')],
        ...[
          { kid: 'bob' },
          { kid: 'nobody' },
          { kid: undefined },
          { alg: undefined, enc: undefined },
          { enc: 'A128GCM' },
        ].map((fields) => token('hi', fields)),
        ...[{ secret: SECRET.toUpperCase() }, { iv: '1234567890123456' }].map((options) => token('hi', {}, options)),
        token('two\r\nlines'),
        token(''),
      ]),
    ],
  }));
};
