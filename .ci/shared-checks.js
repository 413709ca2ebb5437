// Runs the outside checks in ../shared, each against a fresh gateway. Arguments go to the conformance runner.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { spawnGateway } from '../scripts/spawn-gateway.js';

const KEY = 'shared-checks-key';
const EXCEPTIONS = '.ci/conformance-exceptions.json';
const checks = {
  journeys: ({ metricsUrl }) => ['--metrics', new URL(metricsUrl).origin],
  conformance: ({ controlUrl }) => [
    '--control',
    controlUrl,
    '--available',
    '--except',
    EXCEPTIONS,
    ...process.argv.slice(2),
  ],
};

for (const [name, argsFor] of Object.entries(checks)) {
  console.log(`== ${name}`);
  const home = mkdtempSync(join(tmpdir(), 'gw-shared-'));
  const gateway = await spawnGateway({ home, args: ['--admin-key', KEY] });
  const target = ['--admin', gateway.adminUrl, '--proxy', gateway.proxyUrl, '--key', KEY];
  const runner = spawn(process.execPath, [`../shared/${name}/run.mjs`, ...target, ...argsFor(gateway)], {
    stdio: 'inherit',
  });
  const [runnerCode] = await once(runner, 'exit');
  const gatewayCode = await gateway.stop();
  rmSync(home, { recursive: true });
  if (gatewayCode !== 0) console.error(`The gateway ended with ${gatewayCode}:\n${gateway.output.stderr.slice(-4000)}`);
  if (runnerCode !== 0 || gatewayCode !== 0) process.exitCode = 1;
}
