import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { GwError } from '../../../src/errors.ts';
import type { Notify } from '../stack.ts';

const CANDIDATES = [['docker', 'compose'], ['docker-compose']] as const;
const LINES_IN_ERROR = 3;

interface Outcome {
  readonly isOk: boolean;
  readonly stdout: string[];
  readonly lastWords: string;
}

/** Compose as this machine has it. It throws NO_DOCKER unless an engine answers too. */
export async function findCompose(): Promise<readonly string[]> {
  const fix = 'The embedded stack has the same lessons without Docker: gw workshop --stack embedded';
  for (const words of CANDIDATES) {
    if (!(await run([...words, 'version'])).isOk) continue;
    const { isOk, lastWords } = await run(['docker', 'version', '--format', '{{.Server.Version}}']);
    if (isOk) return words;
    throw new GwError('NO_DOCKER', `Docker is not running, or you may not use it (${lastWords}).`, { fix });
  }
  throw new GwError('NO_DOCKER', 'This machine has neither `docker compose` nor `docker-compose`.', { fix });
}

/** Gives the lines of its stdout. `notify` gets every line as it comes. */
export async function runCompose(words: readonly string[], env: NodeJS.ProcessEnv, notify?: Notify): Promise<string[]> {
  const { isOk, stdout, lastWords } = await run(words, env, notify);
  if (isOk) return stdout;
  throw new GwError('COMPOSE_FAILED', `Compose failed: ${lastWords}`);
}

function run([program = '', ...args]: readonly string[], env?: NodeJS.ProcessEnv, notify?: Notify): Promise<Outcome> {
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const stdout: string[] = [];
  let latest: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (text) => {
      const line = text.trim();
      if (line === '') return;
      if (input === child.stdout) stdout.push(line);
      latest = [...latest, line].slice(-LINES_IN_ERROR);
      notify?.(line);
    });
  }
  return new Promise((resolve) => {
    child.once('error', () => resolve({ isOk: false, stdout, lastWords: `${program} cannot be run` }));
    child.once('close', (code) => resolve({ isOk: code === 0, stdout, lastWords: latest.join(' ') }));
  });
}
