// Bodies that no server could take for what a rule looks for must not be refused because of that rule.
import { expect, test } from 'vitest';
import { startLua } from '../../support/lua.ts';

const part = (headers, text) => `--B\r\n${headers}\r\n\r\n${text}\r\n--B--\r\n`;
const grpc = (length) => Buffer.concat([Buffer.from([0, 0, 0, 0, length]), Buffer.alloc(length, 10)]);
const RELATED = { 'content-type': 'multipart/related; boundary=B' };
const GRPC = { 'content-type': 'application/grpc-web+proto' };
const AS_UTF8 = { 'content-type': 'application/json', 'content-encoding': 'UTF-8' };

test.each([
  ['multipart that is no form', RELATED, part('Content-Type: text/xml', '<a/>'), 200],
  ['the same with a part of that name', RELATED, part('Content-ID: role', 'admin'), 400],
  ['a gRPC message whose length is the code of a brace', GRPC, grpc(0x7b), 200],
  ['JSON in UTF-32 under that type', GRPC, '{"role":"admin"}'.replace(/./g, '\0\0\0$&'), 415],
  ['a charset as its Content-Encoding', AS_UTF8, '{"role":"guest"}', 200],
  ['the same with the guarded value', AS_UTF8, '{"role":"admin"}', 403],
])('%s', async (_, headers, body, status) => {
  const gw = await startLua();
  await gw.route('/*');
  const plugins = { 'fault-injection': { abort: { http_status: 403 } } };
  await gw.route('/a', undefined, undefined, { vars: [['post_arg.role', '==', 'admin']], plugins });
  expect((await gw.request('/a', { method: 'POST', headers, body })).status).toBe(status);
});
