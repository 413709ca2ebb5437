import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { startTmux } from '../../scripts/tmux.js';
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
  const { tmux, screen, press, type, stop } = await startTmux({
    home,
    command: shell,
    env: { PATH: pathWithGw(), ...env },
    columns,
    rows,
  });
  onTestFinished(stop);
  // What is typed before the prompt is echoed above it, and the prompt then shifts the output.
  await expect.poll(() => screen()).toMatch(/\S/);
  return {
    tmux,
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
    shows: (text) => expect.poll(() => screen()).toMatch(text),
  };
}
