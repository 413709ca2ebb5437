// Packs gw and installs it as a user would, outside the checkout.
import { execFile } from 'node:child_process';
import { readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { tempFolder } from './folders.ts';

/** Without what `npm run` adds, such as this checkout's compiler on the PATH. */
export const usersEnv = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|GW_|NODE_ENV$)/.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(delimiter),
};

export async function run(cwd, [command, ...args], env = {}) {
  // A global install from git can print megabytes.
  const running = promisify(execFile)(command, args, { cwd, env: { ...usersEnv, ...env }, maxBuffer: 2 ** 28 });
  const { stdout } = await running.catch((error) => {
    throw new Error(`${error.message}${error.stdout}`);
  });
  return stdout;
}

export async function tarball(folder) {
  const destination = tempFolder();
  await run(folder, ['npm', 'pack', '--pack-destination', destination]);
  return join(destination, readdirSync(destination)[0]);
}

export async function install(source, isGlobal) {
  const place = tempFolder();
  if (!isGlobal) writeFileSync(join(place, 'package.json'), '{"type": "module"}');
  // Another prefix would hide the machine's npmrc, which may name the registry and its certificate.
  const npmrc = (await run(place, ['npm', 'config', 'get', 'globalconfig'])).trim();
  const where = isGlobal ? ['--global', '--prefix', place, '--globalconfig', npmrc] : ['--omit=dev'];
  await run(place, ['npm', 'install', '--prefer-offline', ...where, source]);
  return {
    place,
    bin: join(place, isGlobal ? 'bin/gw' : 'node_modules/.bin/gw'),
    root: realpathSync(join(place, isGlobal ? 'lib' : '', 'node_modules/gw')),
  };
}
