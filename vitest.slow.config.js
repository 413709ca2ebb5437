// The tests that install the package, run the manual's commands or reach large limits, which take too long for `npm test`.
import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['test/slow/**/*.test.ts'],
    exclude: [],
    maxWorkers: 1,
    // Some files stop the clock for good.
    isolate: true,
    testTimeout: 900_000,
    // Removing an install takes long too.
    hookTimeout: 120_000,
  },
});
