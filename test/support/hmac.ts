import { createHmac } from 'node:crypto';

/** Request options with hmac-auth's signature of the method, the target, `Date` and `headers`, or of `covers` alone. */
export function signed(target, options = {}) {
  const { keyId = 'ada-key', secret = 'ada-secret', digest = 'sha256', method = 'GET', covers, body } = options;
  const headers = { date: new Date().toUTCString(), ...options.headers };
  const names = covers ?? ['@request-target', ...Object.keys(headers)];
  const lines = names.map((name) => (name in headers ? `${name}: ${headers[name]}` : `${method} ${target}`));
  const signature = createHmac(digest, secret)
    .update([keyId, ...lines, ''].join('\n'))
    .digest('base64');
  headers.authorization = `Signature keyId="${keyId}",algorithm="hmac-${digest}",headers="${names.join(' ')}",signature="${signature}"`;
  const asBytes = Object.entries(headers).map(([name, value]) => [name, Buffer.from(value).toString('latin1')]);
  return { method, body, headers: Object.fromEntries(asBytes) };
}
