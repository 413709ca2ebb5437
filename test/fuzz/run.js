// `npm run fuzz`: runs each NAME.fuzz.ts beside this file, and exits with 1 on a finding or a hang.
import { randomInt } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { Command, InvalidArgumentError, Option } from 'commander';
import { startVitest } from 'vitest/node';

/** Beyond a target's own time, for its last round and for shrinking a finding. */
const GRACE_SECONDS = 120;
const TARGETS = readdirSync(import.meta.dirname).flatMap((file) => /^(.*)\.fuzz\.ts$/.exec(file)?.[1] ?? []);

function wholeNumber(text) {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Give a whole number of up to nine digits.');
  return Number(text);
}

const options = new Command('npm run fuzz --')
  .addOption(new Option('--target <name...>', 'what to fuzz').choices(TARGETS).default(TARGETS, 'all'))
  .option('--seed <number>', "the first round's seed (default: a random one)", wholeNumber)
  .option('--seconds <number>', 'for each target; 0 is one round', wholeNumber, 10)
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts();
const { target: targets, seed = randomInt(1e8), seconds } = options;
const replay = `npm run fuzz -- --target ${targets.join(' ')} --seed ${seed} --seconds ${seconds}`;
console.log(`Seed ${seed}. To replay: ${replay}`);

// A target that spins cannot time itself out, so it runs in a thread, which ends with this process.
let watchdog;
function watch({ moduleId }) {
  clearTimeout(watchdog);
  const giveUp = () => {
    console.error(`${moduleId} hangs. To replay: ${replay}`);
    process.exit(1);
  };
  watchdog = setTimeout(giveUp, Math.min((seconds + GRACE_SECONDS) * 1000, 2 ** 31 - 1)).unref();
}

await startVitest(
  'test',
  [],
  {
    config: false,
    watch: false,
    include: targets.map((name) => `test/fuzz/${name}.fuzz.ts`),
    pool: 'threads',
    maxWorkers: 1,
    isolate: false,
    testTimeout: 0,
    disableConsoleIntercept: true,
    reporters: ['default', { onTestModuleQueued: watch }],
    provide: { fuzz: { seed, seconds } },
  },
  { oxc: { target: 'node20' } },
);
