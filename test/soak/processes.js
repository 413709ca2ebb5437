// Servers that can be killed, and started again on the same ports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const HOST = '127.0.0.1';
const START_MS = 120_000;
const children = new Set();

export function killAll() {
  for (const child of children) child.kill('SIGKILL');
}

/** Whether `attempt` came to give something true, without throwing, within `ms`. */
export async function eventually(attempt, ms = START_MS) {
  for (const end = performance.now() + ms; performance.now() < end; await sleep(50)) {
    if (await attempt().catch(() => false)) return true;
  }
  return false;
}

export async function openSocket(port) {
  const socket = connect(port, HOST).on('error', () => {});
  await once(socket, 'connect');
  return socket;
}

export async function startServer({ folder, name, command: [program, ...args], port, env, isReady }) {
  const logFile = join(folder, `${name}.log`);
  const log = openSync(logFile, 'a');
  let child;
  const server = {
    name,
    port,
    logFile,
    async start() {
      const started = spawn(program, args, {
        cwd: folder,
        stdio: ['ignore', log, log],
        env: { ...process.env, ...env },
      });
      await once(started, 'spawn').catch((cause) => {
        throw new Error(`The soak needs ${program} on the PATH.`, { cause });
      });
      child = started;
      children.add(started.on('exit', () => children.delete(started)));
      server.pid = started.pid;
      if (!(await eventually(isReady ?? (async () => (await openSocket(port)).destroy())))) {
        throw new Error(`${name} did not start; see ${logFile}`);
      }
      return server;
    },
    async kill() {
      if (!children.has(child)) throw new Error(`${name} ended by itself; see ${logFile}`);
      child.kill('SIGKILL');
      await once(child, 'exit');
    },
  };
  return server.start();
}
