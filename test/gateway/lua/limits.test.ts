import { expect, test } from 'vitest';
import { dial } from '../../support/http.ts';
import { lua, startLua } from '../../support/lua.ts';

const COUNTER = { functions: ['local n = 0 return function() n = n + 1 ngx.print(n) end'] };
const TOO_SLOW = 'ran for more than';

test.each([
  ['while true do end', TOO_SLOW],
  ['while true do pcall(function() while true do end end) end', TOO_SLOW],
  ['return pcall(function() while true do end end)', TOO_SLOW],
  ['local function spin() while true do end end xpcall(spin, spin)', TOO_SLOW],
  ['while true do coroutine.resume(coroutine.create(function() while true do end end)) end', TOO_SLOW],
  ['while true do ngx.sleep(0) end', TOO_SLOW],
  ['setmetatable({}, { __gc = function() while true do end end }) collectgarbage() error("survived")', 'survived'],
  ['(""):rep(1e18) error("survived")', 'survived'],
  ['("a"):rep(5000):find(".-.-.-.-.-b")', 'the pattern .-.-.-.-.-b ran for more than'],
  ['ngx.re.match(("a"):rep(50), "(a*)*b")', TOO_SLOW],
  ['local t, s = {}, ("x"):rep(1e5) for i = 1, 2e4 do t[i] = s end table.sort(t)', TOO_SLOW],
  ['local t = {} while true do t[#t + 1] = {} end', /not enough memory|ran for more than/],
  ['local s = "x" while true do s = s .. s end', 'not enough memory: Lua has 128 MiB'],
  ['local function f() return 1 + f() end f()', /stack overflow|ran for more than/],
  ['local function f() return string.gsub("a", "a", f) end f()', 'stack overflow'],
  ['local t = {} for i = 1, 60 do t = { t, t } end ngx.say(t)', 'more data to the gateway'],
  ['local s = ("x"):rep(1e6) while true do ngx.say(s) end', 'a reply from Lua may have at most'],
])('`%s` ends that request alone', async (body, cause) => {
  const gw = await startLua();
  await gw.route('/count', COUNTER);
  await gw.route('/bad', lua(body));
  await gw.request('/count');
  expect((await gw.request('/bad')).status).toBe(500);
  expect(gw.log()).toMatch(cause);
  expect((await gw.request('/count')).text).toBe('2');
});

test('code that keeps the memory it took costs Lua its state, but no request that is waiting', async () => {
  const gw = await startLua();
  await gw.route('/count', COUNTER);
  await gw.route(
    '/wait',
    lua('ngx.shared.s:set("in", 1) while not ngx.shared.s:get("go") do ngx.sleep(0.01) end return 201'),
  );
  await gw.route(
    '/hoard',
    lua('hoard = { ("x"):rep(1e3):rep(8e3) } while true do hoard[#hoard + 1] = hoard[1] .. #hoard end'),
  );
  await gw.route('/in', lua('return ngx.shared.s:get("in") and 200 or 404'));
  await gw.route('/go', lua('ngx.shared.s:set("go", #("x"):rep(1e3):rep(3e4))'));
  const waiting = gw.request('/wait');
  await expect.poll(async () => (await gw.request('/in')).status).toBe(200);
  expect((await gw.request('/hoard')).status).toBe(500);
  expect([(await gw.request('/go')).status, (await waiting).status, (await gw.request('/count')).text]).toEqual([
    200,
    201,
    '1',
  ]);
  expect(gw.log()).toContain('Lua starts afresh');
});

test('calls leave nothing behind, however they end', async () => {
  const gw = await startLua();
  const hold = 'ctx.kept = ("x"):rep(1e5) .. ngx.var.request_id local mine = ctx.kept .. "" ngx.ctx.kept = mine';
  const endings = { done: '', exit: 'ngx.exit(403)', error: 'error("x")', left: 'ngx.req.read_body()' };
  for (const [name, ending] of Object.entries(endings)) await gw.route(`/${name}`, lua(`${hold} ${ending}`));
  await gw.route('/used', lua('collectgarbage() collectgarbage() ngx.print(collectgarbage("count"))'));
  const usedKb = async () => Number((await gw.request('/used')).text);
  const before = await usedKb();
  const clients = [];
  for (let round = 0; round < 20; round++) {
    for (const name of ['done', 'exit', 'error']) await gw.request(`/${name}`);
    clients.push(await dial(gw.url));
    clients.at(-1).write('POST /left HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf');
  }
  expect((await usedKb()) - before).toBeGreaterThan(1500);
  for (const { socket } of clients) socket.destroy();
  await expect.poll(async () => (await usedKb()) - before).toBeLessThan(90);
});

test('a body that is too large to read does not get past a guard', async () => {
  const gw = await startLua({ config: { apisix: { max_post_args_readable_size: 1 } } });
  await gw.route('/', lua('if ctx.var.post_arg_a == "DROP" then return 403 end'));
  const post = (body) => ({ method: 'POST', body, headers: { 'content-type': 'application/x-www-form-urlencoded' } });
  const bodies = ['a=1', 'a=DROP', `a=DROP&b=${'x'.repeat(2 ** 20)}`];
  expect(await gw.statuses('/', bodies.map(post))).toEqual([200, 403, 500]);
  expect(gw.log()).toContain('the body is over');
});
