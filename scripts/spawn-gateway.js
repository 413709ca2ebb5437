// Starts the built `gw serve` on free loopback ports, for the tests, the bench and the outside checks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const GW = fileURLToPath(new URL('../bin/gw.js', import.meta.url));

/** `wrapper` is a command to run it under, such as taskset. Rejects with its stderr if it exits instead. */
export async function spawnGateway({ home, bin = GW, args = [], wrapper = [], nodeArgs = [], env = {} }) {
  const listeners = ['--port', '--admin-port', '--tls-port', '--control-port', '--metrics-port'];
  const ports = ['--host', '127.0.0.1', ...listeners.flatMap((flag) => [flag, '0'])];
  const [command, ...rest] = [...wrapper, process.execPath, ...nodeArgs, bin, 'serve', ...ports, ...args];
  const child = spawn(command, rest, { env: { ...process.env, GW_HOME: home, ...env } });
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  const output = { stdout: '', stderr: '' };
  child.stderr.on('data', (text) => {
    output.stderr += text;
  });
  await new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => {
      output.stdout += text;
      if (/^ {2}Rules /m.test(output.stdout)) resolve();
    });
    exited.then((code) => reject(new Error(`gw serve exited with ${code}: ${output.stderr}`)), reject);
  });
  const urlOf = (name) => new RegExp(`^ {2}${name} +(\\w+://[^\\s,]+)`, 'm').exec(output.stdout)?.[1];
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  return {
    pid: child.pid,
    proxyUrl: urlOf('Proxy'),
    tlsUrl: urlOf('TLS proxy'),
    adminUrl: urlOf('Admin API'),
    controlUrl: urlOf('Control'),
    metricsUrl: urlOf('Metrics'),
    urlOf,
    exited,
    output,
    stop,
    [Symbol.asyncDispose]: () => stop('SIGKILL'),
  };
}
