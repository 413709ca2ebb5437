import { expect, onTestFinished, test, vi } from 'vitest';
import { LocalNotes } from '../../../gateway/state/local-key-values.ts';

test('a wrong clock neither expires a note nor keeps a lock', async () => {
  const [notes, now] = [new LocalNotes(), Date.now()];
  onTestFinished(() => vi.useRealTimers());
  notes.answer({ type: 'set', key: 'note', text: 'a', lifeMs: 600_000 });
  vi.setSystemTime(now + 7e10);
  notes.sweep();
  notes.answer({ type: 'set', key: 'lock', text: 'a', lifeMs: 1, only: 'new' });
  vi.useRealTimers();
  expect(notes.answer({ type: 'get', key: 'note' })).toBe('a');
  await expect.poll(() => notes.answer({ type: 'get', key: 'lock' })).toBeUndefined();
});
