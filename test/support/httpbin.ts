import { spawnSync } from 'node:child_process';
import { freePort } from '../../scripts/free-port.js';
import { daemon } from './daemons.ts';

/** Debian's, which has its python3-httpbin and gunicorn. Another may come first on the PATH. */
const PYTHON = '/usr/bin/python3';

/** As `lacks`, for what is no program. */
export function lacksHttpbin() {
  const find = 'import sys, importlib.util as u; sys.exit(not (u.find_spec("httpbin") and u.find_spec("gunicorn")))';
  const missing = spawnSync(PYTHON, ['-c', find]).status !== 0;
  if (missing && process.env.CI) throw new Error('python3-httpbin and gunicorn are needed in CI');
  return missing;
}

/** Gives the URL of a real httpbin. */
export async function startHttpbin() {
  const port = await freePort();
  const server = daemon(PYTHON, ['-m', 'httpbin.core', '--host', '127.0.0.1', '--port', String(port)], port);
  await server.start();
  return `http://127.0.0.1:${port}`;
}
