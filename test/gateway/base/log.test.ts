import { expect, test } from 'vitest';
import { createLog } from '../../../gateway/base/log.ts';

test("a user's text cannot start a line, fake a field or drive a terminal", () => {
  const lines = [];
  createLog('warn', (line) => lines.push(line)).error('failed\nfake', { path: '/a b=c\n\x1b[2J\x9b' });
  expect(lines[0].replace(/^\S+ /, '')).toBe('error failed\\nfake path="/a b=c\\n\\u001b[2J\\u009b"\n');
});

test('a flood is cut off, and counted', async () => {
  const lines = [];
  const log = createLog('warn', (line) => lines.push(line));
  for (let count = 0; count < 1000; count++) log.error('again');
  await expect.poll(() => lines.at(-1)).toContain('dropped=800');
  expect(lines).toHaveLength(201);
});
