import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// Tests bring their own certificates, and reading a machine's would slow each of their hundreds of processes.
delete process.env.NODE_EXTRA_CA_CERTS;

const sideBySide = {
  // Tests wait about half of the time, so even two cores have room for four at once.
  maxWorkers: Math.max(4, availableParallelism() - 1),
  // Loading the gateway anew for each file would add a minute.
  isolate: false,
  testTimeout: 90_000,
};

const oneAtATime = {
  maxWorkers: 1,
  // Some files stop the clock for good.
  isolate: true,
  testTimeout: 900_000,
  // Removing an install takes long too.
  hookTimeout: 120_000,
  sequence: { groupOrder: 1 },
};

const project = (name, files, options) => ({ extends: true, test: { name, include: [files], ...options } });

export default defineConfig({
  // Node 20 lacks `await using`.
  oxc: { target: 'node20' },
  test: {
    expect: { requireAssertions: true, poll: { timeout: 10_000 } },
    // `npm test` runs the first, and `npm run test:NAME` each of the others.
    projects: [
      project('main', 'test/**/*.test.ts', { ...sideBySide, exclude: ['test/{integration,cluster,slow}/**'] }),
      project('integration', 'test/integration/**/*.test.ts', sideBySide),
      project('cluster', 'test/cluster/**/*.test.ts', { ...oneAtATime, testTimeout: 300_000 }),
      project('limits', 'test/slow/limits/**/*.test.ts', oneAtATime),
      project('docs', 'test/slow/{doc-commands,plugin-examples,guides/*}.test.ts', oneAtATime),
      project('install', 'test/slow/install*.test.ts', oneAtATime),
      project('compose', 'test/slow/compose/**/*.test.ts', oneAtATime),
    ],
  },
});
