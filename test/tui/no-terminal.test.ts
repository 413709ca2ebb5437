import { expect, test } from 'vitest';
import { runGw } from '../support/cli.ts';

test('without a terminal, gw prints its help and gw ui says what it needs', async () => {
  const [bare, ui] = await Promise.all([runGw([]), runGw(['ui'])]);
  expect(bare.stdout).toContain('Usage: gw');
  expect(ui).toMatchObject({ code: 2, stderr: expect.stringContaining('needs a terminal') });
});
