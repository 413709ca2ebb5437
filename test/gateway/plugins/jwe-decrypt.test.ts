import { createCipheriv, randomBytes } from 'node:crypto';
import { CompactEncrypt } from 'jose';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { jweDecrypt } from '../../../gateway/plugins/authentication/jwe-decrypt.ts';
import { startGateway } from '../../support/gateway.ts';
import { openTap } from '../../support/telemetry.ts';
import { startEcho } from '../../support/upstreams.ts';

const SECRET = Buffer.from('a-secret-of-exactly-32-bytes-:-)');
const HEADER = { alg: 'dir', enc: 'A256GCM', kid: 'ada-key' };
const encode = (bytes) => Buffer.from(bytes).toString('base64url');

const byJose = (text, header = {}, secret = SECRET) =>
  new CompactEncrypt(Buffer.from(text)).setProtectedHeader({ ...HEADER, ...header }).encrypt(secret);

/** As APISIX's documentation says: plain AES-GCM, whose tag leaves the header out. */
function byPlainGcm(text, header = {}) {
  const iv = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', SECRET, iv);
  const ciphertext = Buffer.concat([cipher.update(text), cipher.final()]);
  return [JSON.stringify({ ...HEADER, ...header }), '', iv, ciphertext, cipher.getAuthTag()].map(encode).join('.');
}

function withPart(token, index, change) {
  const parts = token.split('.');
  return parts.with(index, encode(change(Buffer.from(parts[index], 'base64url')))).join('.');
}

let gw, upstream;
const guard = (name, conf) =>
  gw.admin.put(`/routes/${name}`, { uri: `/${name}`, upstream: upstream.config, plugins: { 'jwe-decrypt': conf } });
const present = (token, path = '/a') => gw.request(path, { headers: { 'x-token': token, 'x-user': 'forged' } });

beforeEach(async () => {
  upstream = await startEcho();
  gw = await startGateway();
  await gw.admin.put('/consumers/ada', { plugins: { 'jwe-decrypt': { key: 'ada-key', secret: String(SECRET) } } });
  await guard('a', jweDecrypt.example);
});
afterEach(() => Promise.all([gw.close(), upstream.close()]));

test.each([
  ['jose', byJose],
  ['plain AES-GCM', byPlainGcm],
])('the example decrypts a token by %s, and none that was changed', async (_, make) => {
  const token = await make('{"name":"Zoë"}');
  const { headers } = (await present(`bearer ${token}`)).json;
  expect(Buffer.from(headers['x-user'], 'latin1').toString()).toBe('{"name":"Zoë"}');
  const flipped = [2, 3, 4].map((index) => withPart(token, index, (bytes) => bytes.with(0, bytes[0] ^ 1)));
  const shortTags = [4, 12].map((length) => withPart(token, 4, (tag) => tag.subarray(0, length)));
  for (const bad of [...flipped, ...shortTags])
    expect(await present(bad)).toMatchObject({ status: 400, json: { message: 'failed to decrypt JWE token' } });
});

const UNUSABLE = [
  ['no tag', () => withPart(byPlainGcm('a'), 4, () => ''), 'JWE token invalid'],
  ['no JSON', () => withPart(byPlainGcm('a'), 0, () => '{'), 'JWE token invalid'],
  ['a wrapped key', () => byJose('a', { alg: 'A256KW' }), 'failed to decrypt JWE token'],
  ['another cipher', () => byJose('a', { enc: 'A128CBC-HS256' }), 'failed to decrypt JWE token'],
  ['compression', () => byPlainGcm('a', { zip: 'DEF' }), 'JWE token invalid'],
  ['no kid', () => byPlainGcm('a', { kid: undefined }), 'missing kid in JWE token'],
  ['an unknown kid', () => byJose('a', { kid: 'bo' }), 'invalid kid in JWE token'],
  ['another secret', () => byJose('a', {}, randomBytes(32)), 'failed to decrypt JWE token'],
  [
    'a changed header',
    async () => withPart(await byJose('a'), 0, (header) => `${header} `),
    'failed to decrypt JWE token',
  ],
];

test('a token that cannot be used gets 400', async () => {
  for (const [name, make, message] of UNUSABLE)
    expect(await present(await make()), name).toMatchObject({ status: 400, json: { message } });
});

test('without a token, a strict route refuses, and another drops what poses as the plaintext', async () => {
  await guard('lax', { ...jweDecrypt.example, strict: false });
  const forged = { headers: { 'x-user': 'forged', X_User: 'forged' } };
  expect((await gw.request('/a', forged)).status).toBe(403);
  expect((await gw.request('/lax', forged)).json.rawHeaders).not.toContain('forged');
  expect((await present('nonsense', '/lax')).status).toBe(400);
});

test('the plaintext stays one header, and out of taps', async () => {
  const tap = await openTap(gw);
  const { headers } = (await present(await byJose('private\r\nX-Admin: 1'))).json;
  expect([headers['x-user'], headers['x-admin']]).toEqual(['private%0D%0AX-Admin: 1', undefined]);
  await expect.poll(() => JSON.stringify(tap.events)).toContain('"/a"');
  expect(JSON.stringify(tap.events)).not.toContain('private');
});

test('a secret has 32 bytes, which may be in base64', async () => {
  const secret = randomBytes(32);
  const put = (more) =>
    gw.admin.tryPut('/consumers/bo', {
      plugins: { 'jwe-decrypt': { key: 'bö', secret: secret.toString('base64'), ...more } },
    });
  expect((await put()).json.error_msg).toContain('must be 32 bytes, not 44');
  await put({ is_base64_encoded: true });
  await guard('plain', {});
  const authorization = await byJose('hello', { kid: 'bö' }, secret);
  expect((await gw.request('/plain', { headers: { authorization } })).json.headers.authorization).toBe('hello');
});
