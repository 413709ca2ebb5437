import { execFile } from 'node:child_process';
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
