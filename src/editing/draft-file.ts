// A text in a private file, for the user's editor.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describeError, GwError } from '../errors.ts';
import { decodeText } from '../text/decode.ts';
import { printable } from '../text/printable.ts';

/** Lines that gw wrote for the user to read. */
const NOTE = /^#> ?.*\n/gm;

const originalPath = (path: string): string => `${path}.original`;

export class DraftFile {
  readonly path: string;

  /** `original` is kept beside it, so that a later edit can tell the user's changes from those made meanwhile. */
  constructor(name: string, original: string) {
    this.path = join(mkdtempSync(join(tmpdir(), 'gw-edit-')), name.replace(/[^\w.-]/g, '-'));
    writeFileSync(originalPath(this.path), original, { mode: 0o600 });
  }

  /** What the kept draft at `path` started from. Nothing for a file that is the user's own. */
  static originalOf(path: string): string | undefined {
    return existsSync(originalPath(path)) ? readFileSync(originalPath(path), 'utf8') : undefined;
  }

  /** Opens `text` under these notes, and gives what the user saved, without them. The editor has the terminal meanwhile. */
  edit(text: string, notes: readonly string[]): string {
    const editor = process.env.EDITOR || process.env.VISUAL || (process.platform === 'win32' ? 'notepad' : 'vi');
    writeFileSync(this.path, notes.map((note) => `#> ${printable(note)}\n`).join('') + text, { mode: 0o600 });
    // Ctrl-C is for the editor: gw still has to say where the edit is kept.
    const ignore = (): void => {};
    process.on('SIGINT', ignore);
    // The variable is a command, as in `code --wait`.
    const { status, error } =
      process.platform === 'win32'
        ? spawnSync(`${editor} "${this.path}"`, { shell: true, stdio: 'inherit' })
        : spawnSync('/bin/sh', ['-c', `${editor} "$1"`, editor, this.path], { stdio: 'inherit' });
    process.off('SIGINT', ignore);
    if (status === 0) return this.read();
    const why = error
      ? describeError(error)
      : status === 127
        ? 'it was not found'
        : `it ${status === null ? 'was interrupted' : `exited with ${status}`}`;
    throw new GwError('EDITOR_FAILED', `The editor ${editor} failed: ${why}.`, {
      fix: status === 127 ? 'Set EDITOR to one that you have.' : undefined,
    });
  }

  read(): string {
    return decodeText(readFileSync(this.path), () => {})
      .replaceAll('\r\n', '\n')
      .replace(NOTE, '');
  }

  /** False too where it cannot be read. */
  holds(text: string): boolean {
    try {
      return this.read() === text;
    } catch {
      return false;
    }
  }

  discard(): void {
    rmSync(dirname(this.path), { recursive: true, force: true });
  }
}
