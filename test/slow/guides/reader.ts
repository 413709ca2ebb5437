// Follows a guide in one shell. Its network has only loopback, so the guide's own ports are free and nothing else is dialled.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { GW } from '../../../scripts/spawn-gateway.js';
import { tempFolder } from '../../support/folders.ts';
import { lacks } from '../../support/programs.ts';

// Every server that a guide starts ends with the shell, which is process 1.
const NAMESPACES = ['--map-root-user', '--net', '--pid', '--mount-proc', '--kill-child'];

export function cannotFollow() {
  if (['unshare', 'ip', 'curl', 'openssl', 'git'].some(lacks)) return true;
  const refused = spawnSync('unshare', [...NAMESPACES, 'true']).status !== 0;
  if (refused && process.env.CI) throw new Error('The right to create namespaces is needed in CI');
  return refused;
}

/** The reader runs these in a terminal of their own. Each prints something once it listens. */
export const isServer = (command) => /^(gw serve|node echo\.mjs)\b/.test(command);

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function scriptOf({ file, text, command }, result) {
  if (file) return `mkdir -p "$(dirname ${file})" && printf %s ${quoted(text)} >${file}; echo $? >${result}.status`;
  if (!isServer(command)) return `{ ${command}\n} >${result} 2>&1; echo $? >${result}.status`;
  return `${command} >${result}.stdout 2>${result} &
    until [ -s ${result}.stdout ] || ! kill -0 $!; do sleep 0.05; done; kill -0 $!; echo $? >${result}.status`;
}

/** Gives each step with its exit `status` and what it `printed`. A step that was not reached has no status. */
export async function follow(steps) {
  const [home, cwd, bin, results] = [tempFolder(), tempFolder(), tempFolder(), tempFolder()];
  symlinkSync(GW, join(bin, 'gw'));
  const env = { PATH: bin + delimiter + process.env.PATH, HOME: home, GW_HOME: join(home, '.local/share/gw') };
  const script = [
    'ip link set lo up',
    'git config --global user.name Reader; git config --global user.email reader@example.com',
    // On a terminal, curl shows no progress either.
    'curl() { command curl --no-progress-meter "$@"; }',
    ...steps.map((step, index) => scriptOf(step, join(results, `${index}`))),
  ].join('\n');
  const options = { cwd, env, timeout: 180_000, killSignal: 'SIGKILL' };
  await new Promise((resolve) =>
    execFile('unshare', [...NAMESPACES, 'bash', '--norc', '-c', script], options, resolve).stdin.end(),
  );

  const read = (name) => (existsSync(join(results, name)) ? readFileSync(join(results, name), 'utf8') : '');
  const asShown = (text) =>
    text
      .replaceAll('\r', '')
      .replaceAll(cwd, '/home/you/trial')
      .replaceAll(home, '/home/you')
      .replace(/[^\n]$/, '$&\n');
  return steps.map((step, index) => ({
    ...step,
    status: read(`${index}.status`).trim(),
    printed: asShown(read(`${index}`)),
  }));
}
