// Runs `npm test` on other versions of Node: `npm run test:node -- 22 24`. npm has their binaries as packages.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

const versions = process.argv.slice(2);
if (versions.length === 0 || !versions.every((version) => /^\d+(\.\d+){0,2}$/.test(version))) {
  console.error('Name the versions of Node to test on, as in: npm run test:node -- 22 24');
  process.exit(2);
}

const binaries = `node-${process.platform}-${process.arch}`;
for (const version of versions) {
  const folder = mkdtempSync(join(tmpdir(), 'gw-node-'));
  try {
    execFileSync('npm', ['install', '--ignore-scripts', '--prefix', folder, `${binaries}@${version}`]);
    const env = { ...process.env, PATH: join(folder, 'node_modules', binaries, 'bin') + delimiter + process.env.PATH };
    const actual = execFileSync('node', ['--version'], { env, encoding: 'utf8' }).trim();
    if (!`${actual}.`.startsWith(`v${version}.`)) throw new Error(`Wanted Node ${version}, but ${actual} runs.`);
    console.log(`Testing on Node ${actual}`);
    if (spawnSync('npm', ['test'], { env, stdio: 'inherit' }).status !== 0) process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
