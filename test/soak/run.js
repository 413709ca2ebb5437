// `npm run soak [-- pressure]`. docs/operations.md has the method.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { endure } from './endurance.js';
import { applyPressure } from './pressure.js';
import { killAll } from './processes.js';

const USAGE = 'Usage: npm run soak -- [pressure] [--minutes N] [--seed N] [--sabotage]';

function refuse(cause) {
  console.error(`${cause}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        minutes: { type: 'string', default: '10' },
        seed: { type: 'string', default: String(Date.now() % 1e6) },
        sabotage: { type: 'boolean', default: false },
      },
    });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals } = readArguments();
const [minutes, seed, part] = [Number(values.minutes), Number(values.seed), positionals.join(' ')];
if (!(minutes >= 1 && minutes <= 1440)) refuse('--minutes must be from 1 to 1440.');
if (!Number.isSafeInteger(seed)) refuse('--seed must be a whole number.');
if (part !== '' && part !== 'pressure') refuse(`There is no part called "${part}".`);
if (process.platform !== 'linux') refuse('The soak reads /proc, so it needs Linux.');

const folder = mkdtempSync(join(tmpdir(), 'gw-soak-'));
process.on('exit', (code) => {
  killAll();
  if (code === 0) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  else console.log(`The logs are in ${folder}`);
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

let failures = 0;
function check(name, passed, detail) {
  if (!passed) failures++;
  console.log(`${passed ? 'ok    ' : 'FAILED'} ${name}: ${detail}`);
}

await (part === 'pressure' ? applyPressure : endure)({ folder, minutes, seed, sabotage: values.sabotage, check });
process.exit(failures === 0 ? 0 : 1);
