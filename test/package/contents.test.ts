import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lacks } from '../support/programs.ts';

const NEEDED = [
  /^(package\.json|(README|CONTRIBUTING|SECURITY)\.md|LICENSE|\.dockerignore|bin\/gw\.js)$/,
  /^dist\/bundle\/[\w-]+\.c?js$/,
  /^dist\/bundle\/LICENSES\.txt$/,
  /^dist\/bundle\/sbom\.cdx\.json$/,
  /^dist\/bundle\/lib\/.+\.lua$/,
  /^dist\/types\/(src|gateway)\/.+\.d\.ts$/,
  /^deploy\/(helm|systemd)\//,
  /^docs\/.+\.(md|svg|json)$/,
  /^docs\/example-servers\.js$/,
  /^workshop\/courses\//,
  /^workshop\/stacks\/compose\/(Dockerfile|.+\.(yml|json))$/,
];

test('the package has what it needs, and nothing else', () => {
  const listing = execFileSync('npm', ['pack', '--dry-run', '--json', '--ignore-scripts'], { stdio: 'pipe' });
  const paths = JSON.parse(listing)[0].files.map(({ path }) => path);
  expect(paths.filter((path) => !NEEDED.some((pattern) => pattern.test(path)))).toEqual([]);
  expect(NEEDED.filter((pattern) => !paths.some((path) => pattern.test(path)))).toEqual([]);

  const { exports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entries = [bin, ...Object.values(exports)].flatMap((each) => (each.trim ? each : Object.values(each)));
  expect(paths).toEqual(expect.arrayContaining(entries.map((entry) => entry.replace('./', ''))));
});

test.skipIf(lacks('systemd-analyze'))('systemd finds nothing wrong with the unit', () => {
  const unit = 'deploy/systemd/gw.service';
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', unit], { encoding: 'utf8' });
  // A misspelt setting is only a warning.
  expect([status, stderr.split('\n').filter((line) => line.includes('gw.service'))]).toEqual([0, []]);
});
