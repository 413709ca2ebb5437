// The comparison needs a running APISIX. These are the checks of it that do not.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { knownInAdmin, knownInCalls } from './admin/known.js';
import { loadCases } from './harness/cases.js';
import { startRecorder } from './harness/recorder.js';
import { checkDeclaration, differences, isDocumented, Verdicts } from './harness/verdicts.js';

test('docs/compatibility.md has the phrase of every known difference', async () => {
  const { servers } = await startRecorder();
  const cases = await loadCases({ seed: 1, servers, run: 'test' });
  const declared = cases.flatMap(({ known, requests }) => [...known, ...requests.flatMap((one) => one.known ?? [])]);
  declared.push(...knownInAdmin, ...knownInCalls);
  declared.forEach(checkDeclaration);
  const phrases = new Set(declared.map(({ phrase }) => phrase));
  expect(phrases.size).toBeGreaterThan(0);
  expect([...phrases].filter((phrase) => !isDocumented(phrase))).toEqual([]);
});

test.each([
  ['the declared one', { a: { b: 2 } }, 'Its own errors are JSON', 0],
  ['another value', { a: { b: 3 } }, 'Its own errors are JSON', 1],
  ['another field', { a: { b: 2, c: 1 } }, 'Its own errors are JSON', 1],
  ['a reason that the page lacks', { a: { b: 2 } }, 'Nobody wrote this down', 1],
])('a declaration covers only its own difference: %s', (_, inGw, phrase, unexplained) => {
  const verdicts = new Verdicts(() => {});
  const known = [{ phrase, field: 'a.b', apisix: 1, gw: 2 }];
  verdicts.judge({ name: 'case', input: {}, found: differences({ a: { b: 1 } }, inGw), known });
  expect(verdicts.unexplained).toBe(unexplained);
});

test.each(['--admin', '--proxy'])('the comparison refuses a %s that is not on loopback', (flag) => {
  const urls = { '--admin': 'http://127.0.0.1:1', '--proxy': 'http://127.0.0.1:1', [flag]: 'http://127.0.0.1.invalid' };
  const { status, stderr } = spawnSync(process.execPath, ['test/apisix/run.js', ...Object.entries(urls).flat()]);
  expect([status, String(stderr)]).toEqual([2, expect.stringContaining(`${flag} must be on loopback`)]);
});
