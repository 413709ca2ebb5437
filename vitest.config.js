import { defineConfig } from 'vitest/config';

export default defineConfig({
  // Node 20 lacks `await using`.
  oxc: { target: 'node20' },
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 30_000,
    expect: { requireAssertions: true, poll: { timeout: 10_000 } },
  },
});
