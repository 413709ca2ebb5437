import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { shellWord } from '../../src/text/shell.ts';
import { tempFolder } from './folders.ts';

/** A folder for PATH with the built `gw` in it. */
export function pathWithGw() {
  const folder = tempFolder();
  const script = `#!/bin/sh\nexec ${shellWord(process.execPath)} ${shellWord(GW)} "$@"\n`;
  writeFileSync(join(folder, 'gw'), script, { mode: 0o755 });
  return `${folder}:${process.env.PATH}`;
}

/** A shell in a real terminal, by a tmux server of its own. */
export async function openTerminal(env, { shell = 'sh', columns = 80, rows = 24 } = {}) {
  const home = tempFolder();
  const options = { cwd: home, env: { ...process.env, HOME: home, LANG: 'C.UTF-8', PATH: pathWithGw(), ...env } };
  const tmux = async (...args) =>
    (await promisify(execFile)('tmux', ['-u', '-f', '/dev/null', '-S', join(home, 'tmux'), ...args], options)).stdout;
  await tmux('new-session', '-d', '-x', String(columns), '-y', String(rows), `exec ${shell}`);
  onTestFinished(() => tmux('kill-server'));
  const screen = () => tmux('capture-pane', '-p');
  const press = (...keys) => tmux('send-keys', ...keys);
  const type = (text) => tmux('send-keys', '-l', '--', text);
  return {
    screen,
    press,
    type,
    async enter(line) {
      await type(line);
      await press('Enter');
    },
    /** Gives a function that returns all that was written since, wiped or not. */
    async record() {
      const file = join(home, 'output');
      await tmux('pipe-pane', `cat > ${shellWord(file)}`);
      return () => readFileSync(file, 'utf8');
    },
    shows: (text) => expect.poll(screen).toMatch(text),
  };
}
