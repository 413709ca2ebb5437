// Shells in which gw and curl reach the workshop's gateway.
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describeError, GwError } from '../../src/errors.ts';
import { gwHome } from '../../src/home.ts';
import { inPackage } from '../../src/package-root.ts';
import { shellWord } from '../../src/text/shell.ts';
import { bold } from '../../tui/text/line.ts';
import type { Lesson, SolutionForm } from '../catalogue/lesson.ts';
import type { RunningStack } from '../stacks/manager.ts';
import type { Folder } from '../storage/folder.ts';
import type { Launch } from '../terminal/pty-program.ts';
import { nameOf } from '../text/lesson-lines.ts';
import { plainPage, printLines } from '../text/print.ts';
import { proseLines } from '../text/prose.ts';
import type { ActiveLesson } from './workshop.ts';

export const JOIN_LINE = 'eval "$(gw workshop env)"';
/** What `gw workshop env` prints if it fails: the commands after it must not go to a real gateway instead. */
export const DEAD_END = "export GW_ADMIN_URL='(the workshop is not running)';\n";

const variablesOf = ({ values, key }: RunningStack): Record<string, string> => ({
  GW_ADMIN_URL: values.admin,
  GW_ADMIN_KEY: key,
});

export const hasJoined = (running: RunningStack): boolean =>
  Object.entries(variablesOf(running)).every(([name, value]) => process.env[name] === value);

/** For sh, bash, zsh and fish alike. */
export function joinScript(running: RunningStack): string {
  const exports = Object.entries(variablesOf(running)).map(([name, value]) => `export ${name}=${shellWord(value)};\n`);
  return `${exports.join('')}cd ${shellWord(running.folder.work)};\n`;
}

export function solutionScript({ solution }: Lesson, form: SolutionForm, isJoined: boolean): string {
  const parts = [isJoined ? undefined : JOIN_LINE, solution.first, solution[form]];
  return parts.flatMap((part) => part?.trimEnd() ?? []).join('\n');
}

/** A PATH with this very gw in front, linked or not. */
export function pathWithGw({ root }: Folder): string {
  const bin = join(root, 'bin');
  const command = [process.execPath, inPackage('bin/gw.js')].map(shellWord).join(' ');
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, 'gw'), `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
  return bin + delimiter + process.env.PATH;
}

/** What a learner works in. */
export type Tool = 'shell' | 'ui';

export function launchOf(tool: Tool, running: RunningStack): Launch {
  const { folder } = running;
  const env = {
    ...process.env,
    ...variablesOf(running),
    PATH: pathWithGw(folder),
    GW_HOME: gwHome(),
    GW_WORKSHOP: '1',
  };
  const command =
    tool === 'ui'
      ? { program: process.execPath, args: [inPackage('bin/gw.js'), 'ui'] }
      : { program: process.env.SHELL || 'sh', args: [] };
  return { ...command, cwd: folder.work, env };
}

/** With no banner: it has the whole terminal until it ends. A shell starts under the task. */
export function runAlone(tool: Tool, { lesson, running }: ActiveLesson): void {
  const ways =
    "In this shell, gw talks to the workshop's gateway. `gw workshop check` checks your work, `gw workshop hint` gives a hint, and `exit` goes back.";
  const page = plainPage();
  if (tool === 'shell')
    printLines([[], [bold(nameOf(lesson))], ...proseLines(lesson.task, page), [], ...proseLines(ways, page), []]);
  const { program, args, cwd, env } = launchOf(tool, running);
  const { error } = spawnSync(program, args, { cwd, env, stdio: 'inherit' });
  if (error) throw new GwError('NO_SHELL', `Cannot run ${program}: ${describeError(error)}.`, { fix: 'Check $SHELL.' });
}
