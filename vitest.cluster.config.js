// The tests against a real Kubernetes API server, which takes too long to start for `npm test`.
import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

export default defineConfig({
  ...base,
  test: { ...base.test, include: ['test/cluster/**/*.test.ts'], exclude: [], maxWorkers: 1, testTimeout: 300_000 },
});
