import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// Tests bring their own certificates, and reading a machine's would slow each of their hundreds of processes.
delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig({
  // Node 20 lacks `await using`.
  oxc: { target: 'node20' },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/cluster/**', 'test/slow/**'],
    // Tests wait about a third of the time, so even two cores have room for three at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Loading the gateway anew for each file would add a minute.
    isolate: false,
    testTimeout: 90_000,
    expect: { requireAssertions: true, poll: { timeout: 10_000 } },
  },
});
