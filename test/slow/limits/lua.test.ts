// The limits in docs/lua.md, at each and just past it.

import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { cpuClock } from '../../../gateway/base/overload/cpu-clock.ts';
import { MIB, posting, serving, statusOfLua, testPairs } from '../../support/limits.ts';
import { lua, startLua } from '../../support/lua.ts';
import { startHttp } from '../../support/upstreams.ts';

// Lua's time passes only where a test says so, or a busy machine would turn each limit into that one.
let now = 0;
beforeEach(() => {
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  vi.spyOn(cpuClock, 'now').mockImplementation(() => now);
});
afterEach(() => vi.restoreAllMocks());

const ENTRY_OVERHEAD = 128;
const bytes = (size) => `(("x"):rep(1024):rep(${size >> 10}) .. ("x"):rep(${size % 1024}))`;

testPairs([
  {
    what: 'a body that Lua reads',
    limit: 32 * MIB,
    outcomes: [204, 500],
    attempt: (gw, size) => statusOfLua(gw, 'ngx.req.read_body() return 204', posting('a/b', Buffer.alloc(size))),
  },
  {
    what: 'a body that Lua fetches',
    limit: 32 * MIB,
    outcomes: [204, 502],
    attempt: async (gw, size) =>
      statusOfLua(
        gw,
        `return require("resty.http").new():request_uri("${await serving(Buffer.alloc(size))}") and 204 or 502`,
      ),
  },
  {
    what: 'a reply that Lua writes',
    limit: 32 * MIB,
    outcomes: [200, 500],
    attempt: (gw, size) =>
      statusOfLua(gw, `for i = 1, 31 do ngx.print(${bytes(MIB)}) end ngx.print(${bytes(size - 31 * MIB)})`),
  },
  ...[
    ['by default', 10 * MIB, undefined],
    ['by its setting', MIB, { nginx_config: { http: { custom_lua_shared_dict: { dict: '1m' } } } }],
  ].map(([how, limit, config]) => ({
    what: `a shared dictionary, ${how}`,
    config,
    limit,
    outcomes: [204, 410],
    attempt: (gw, size) =>
      statusOfLua(
        gw,
        `local dict = ngx.shared.dict dict:flush_all() dict:set("a", true)
         assert(dict:set("b", ${bytes(size - 2 * (ENTRY_OVERHEAD + 1))}))
         return dict:get("a") and 204 or 410`,
      ),
  })),
]);

test.each([
  [499, 204],
  [501, 500],
])('a call that computes for %i ms, around a long wait, gets %i', async (ms, status) => {
  const gw = await startLua();
  await using slow = await startHttp((_request, response) => {
    now += 50_000;
    response.end();
  });
  // Each ngx.now() takes a millisecond.
  vi.spyOn(Date, 'now').mockImplementation(() => (new Error().stack.includes('lua/host/') ? ++now : now));
  const compute = (count) => `for i = 1, ${count} do ngx.now() end`;
  const wait = `assert(require("resty.http").new():request_uri("http://${slow.address}"))`;
  expect(await statusOfLua(gw, `${compute(250)} ${wait} ${compute(ms - 250)} return 204`)).toBe(status);
});

/** Strings of a little over a quarter of a MiB each, in `list`. */
const hold = (list, mib) => `local piece = ${bytes(MIB / 4)} for i = 1, ${mib * 4} do ${list}[i] = piece .. i end`;

// Lua's own code and tables take the rest.
test.each([
  [126, 204],
  [128, 500],
])('a call that holds %i MiB gets %i', async (mib, status) => {
  const gw = await startLua();
  expect(await statusOfLua(gw, `local list = {} ${hold('list', mib)} return 204`)).toBe(status);
  expect(gw.log().includes('not enough memory')).toBe(status === 500);
});

test.each([
  [63, false],
  [64, true],
])('with %i MiB still in use after it ran out, Lua starts afresh: %s', async (mib, startsAfresh) => {
  const gw = await startLua();
  await gw.route('/count', { functions: ['local n = 0 return function() n = n + 1 ngx.print(n) end'] });
  await gw.route('/hoard', lua(`kept = {} ${hold('kept', mib)} local list = {} ${hold('list', 128)}`));
  expect([(await gw.request('/count')).text, (await gw.request('/hoard')).status]).toEqual(['1', 500]);
  expect((await gw.request('/count')).text).toBe(startsAfresh ? '1' : '2');
});
