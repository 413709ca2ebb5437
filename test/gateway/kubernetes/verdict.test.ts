import { expect, test } from 'vitest';
import { verdictOn } from '../../../gateway/kubernetes/controller/verdict.ts';

test.each([
  ['x'.repeat(1024), 'x'.repeat(1024)],
  ['x'.repeat(1025), `${'x'.repeat(1021)}...`],
  ['🚪'.repeat(300), `${'🚪'.repeat(255)}...`],
])('a message is cut at 1,024 bytes, between characters (%#)', (message, shown) => {
  const report = { object: {}, errors: [], warnings: [] };
  expect(verdictOn(report, [{ reason: 'GatewayError', message }], false).message).toBe(shown);
});
