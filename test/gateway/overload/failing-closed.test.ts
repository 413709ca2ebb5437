// A guard that cannot get the body for lack of room must not let the request through.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { metric, unfinishedUpload, untilHeld } from '../../support/budget.ts';
import { MIB } from '../../support/limits.ts';
import { lua, startLua } from '../../support/lua.ts';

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
