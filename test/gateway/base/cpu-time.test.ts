// A process that is throttled stands still without using the CPU. These tests make it do so at a chosen point.
import { expect, onTestFinished, test, vi } from 'vitest';
import { withinCpuTime } from '../../../gateway/plugins/api.ts';
import { tempFile } from '../../support/folders.ts';
import { statusOf, statusOfLua } from '../../support/limits.ts';
import { startLua } from '../../support/lua.ts';

const standStill = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const AFTER_A_PAUSE = 'ngx.now() for i = 1, 1e4 do end';

function pauseInNgxNow() {
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => {
    if (new Error().stack.includes('lua/host/')) standStill(550);
    return now();
  });
  onTestFinished(() => clock.mockRestore());
}

test('a pause does not count against a call into Lua', async () => {
  pauseInNgxNow();
  expect(await statusOfLua(await startLua(), `${AFTER_A_PAUSE} return 204`)).toBe(204);
});

test('nor against a Lua plugin that loads', async () => {
  pauseInNgxNow();
  const plugin = '{ name = "late", version = 1, priority = 1, schema = {}, access = function() return 204 end }';
  const gw = await startLua({ pluginFiles: [tempFile('late.lua', `${AFTER_A_PAUSE} return ${plugin}`)] });
  expect(await statusOf(gw, { plugins: { late: {} } })).toBe(204);
});

test('nor against work under the watchdog, which still stops what computes', () => {
  let tries = 0;
  const pausedOnce = () => {
    if (++tries === 1) standStill(1000);
    return 'done';
  };
  expect(withinCpuTime(50, 'the work', pausedOnce)).toBe('done');
  expect(() => withinCpuTime(50, 'the work', () => /^(a+)+$/.test(`${'a'.repeat(60)}!`))).toThrow(
    'the work ran for more than 50 ms',
  );
});
