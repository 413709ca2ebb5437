import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { tempFolder } from './folders.ts';
import { KEY } from './gateway.ts';

/** Runs the built `gw`. */
export function runGw(args, env = {}, cwd = undefined) {
  const options = { env: { ...process.env, GW_ADMIN_URL: '', GW_ADMIN_KEY: '', ...env }, cwd, timeout: 60_000 };
  return new Promise((resolve) => {
    execFile(process.execPath, [GW, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

export const envFor = ({ adminUrl }) => ({ GW_HOME: tempFolder(), GW_ADMIN_URL: adminUrl, GW_ADMIN_KEY: KEY });

/** A `gw` for one gateway. It takes a line, which is split at spaces, and then whole arguments. */
export function cliFor(gateway, moreEnv = {}) {
  const env = { ...envFor(gateway), ...moreEnv };
  return (line, ...more) => runGw([...line.split(' '), ...more], env);
}

/** Starts a `gw` that goes on until it is stopped. `stdout` and `stderr` grow as it prints. */
export function startGw(gateway, line) {
  const child = spawn(process.execPath, [GW, ...line.split(' ')], { env: { ...process.env, ...envFor(gateway) } });
  const running = { stdout: '', stderr: '', exited: once(child, 'close').then(([code]) => code) };
  for (const stream of ['stdout', 'stderr'])
    child[stream].on('data', (text) => {
      running[stream] += text;
    });
  onTestFinished(() => void child.kill());
  return Object.assign(running, { interrupt: () => child.kill('SIGINT') && running.exited });
}
