import { expect, onTestFinished, test, vi } from 'vitest';
import { LocalKeyValues } from '../../../gateway/state/local-key-values.ts';

test('a wrong clock neither expires an entry nor keeps a lock', async () => {
  const [keyValues, now] = [new LocalKeyValues(), Date.now()];
  onTestFinished(() => vi.useRealTimers());
  keyValues.answer({ type: 'set', key: 'session', text: 'a', lifeMs: 600_000 });
  vi.setSystemTime(now + 7e10);
  keyValues.sweep();
  keyValues.answer({ type: 'set', key: 'lock', text: 'a', lifeMs: 1, only: 'new' });
  vi.useRealTimers();
  expect(keyValues.answer({ type: 'get', key: 'session' })).toBe('a');
  await expect.poll(() => keyValues.answer({ type: 'get', key: 'lock' })).toBeUndefined();
});
