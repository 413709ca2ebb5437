import { execFile } from 'node:child_process';
import { GW } from '../../scripts/spawn-gateway.js';

/** Runs the built `gw`. */
export function runGw(args, env = {}, cwd = undefined) {
  const options = { env: { ...process.env, GW_ADMIN_URL: '', GW_ADMIN_KEY: '', ...env }, cwd, timeout: 20_000 };
  return new Promise((resolve) => {
    execFile(process.execPath, [GW, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}
