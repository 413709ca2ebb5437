// A guard that cannot get the body for lack of room must not let the request through.
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { metric, unfinishedUpload, untilHeld } from '../../support/budget.ts';
import { dial } from '../../support/http.ts';
import { MIB } from '../../support/limits.ts';
import { lua, startLua } from '../../support/lua.ts';
import { startHttp } from '../../support/upstreams.ts';

const BODY = JSON.stringify({ role: 'admin', padding: ' '.repeat(3000) });
const JSON_TYPE = { 'content-type': 'application/json' };
const PLAIN = { method: 'POST', body: BODY, headers: JSON_TYPE };
const PACKED = { method: 'POST', body: gzipSync(BODY), headers: { ...JSON_TYPE, 'content-encoding': 'gzip' } };

const lenient = definePlugin({
  name: 'lenient',
  priority: 1,
  schema: { type: 'object' },
  compile: () => ({
    async access(context) {
      try {
        if (JSON.parse(await context.readBody(2 * MIB)).role === 'admin') return { status: 403 };
      } catch {
        // Not JSON.
      }
    },
  }),
});

const inLua = (body) => ({ 'serverless-pre-function': lua(body) });
const BY_VARIABLE = inLua('if ctx.var["post_arg.role"] == "admin" then return 403 end');

test.each([
  ['core.request.get_body', inLua('if (core.request.get_body() or ""):find("admin") then return 403 end'), PLAIN],
  ['ngx.req.read_body', inLua('ngx.req.read_body() return 403'), PLAIN],
  ['a variable in Lua', BY_VARIABLE, PLAIN],
  ['a variable in Lua, of a gzipped body', BY_VARIABLE, PACKED],
  ['a plugin that catches every error', { lenient: {} }, PLAIN],
])('without room for the body, %s ends in 503', async (_, plugins, request) => {
  const gw = await startLua({ config: { gw: { max_buffered_size: '4m' } }, plugins: [lenient] });
  await gw.route('/guarded', undefined, undefined, { plugins });
  await gw.route('/held', undefined, undefined, { plugins: { 'proxy-control': {} } });
  expect((await gw.request('/guarded', request)).status).toBe(403);

  await unfinishedUpload(gw, '/held', 4 * MIB - 2000);
  await untilHeld(gw, 4 * MIB - 2000);
  const { status, headers } = await gw.request('/guarded', request);
  expect([status, headers['retry-after']]).toEqual([503, '1']);
  expect(await metric(gw, 'overload_refusals_total{reason="bytes"}')).toBe(1);
});

test('responses that are being compressed leave room for the body that a guard needs', async () => {
  const gw = await startLua({ config: { gw: { max_buffered_size: '4m' } } });
  const endless = await startHttp((_, response) => response.setHeader('content-type', 'text/html').write('x'));
  onTestFinished(() => endless.close());
  await gw.route('/stream', undefined, undefined, { plugins: { gzip: {} }, upstream: endless.config });
  await gw.route('/guarded', undefined, undefined, { plugins: inLua('ngx.req.read_body() return 403') });
  for (let count = 0; count < 16; count++) {
    const client = await dial(gw.url);
    client.write('GET /stream HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip\r\n\r\n');
    await client.until('HTTP/1.1 200');
  }
  expect((await gw.request('/guarded', { method: 'POST', body: Buffer.alloc(MIB) })).status).toBe(403);
});
