// A text in a private file, for the user's editor.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describeError, GwError } from '../errors.ts';
import { decodeText } from '../text/decode.ts';
import { printable } from '../text/printable.ts';

/** Lines that gw wrote for the user to read. */
const NOTE = /^#> ?.*\n/gm;

export class DraftFile {
  readonly path: string;

  constructor(name: string) {
    this.path = join(mkdtempSync(join(tmpdir(), 'gw-edit-')), name.replace(/[^\w.-]/g, '-'));
  }

  /** Opens `text` under these notes, and gives what the user saved, without them. The editor has the terminal meanwhile. */
  edit(text: string, notes: readonly string[]): string {
    const editor = process.env.EDITOR || process.env.VISUAL || (process.platform === 'win32' ? 'notepad' : 'vi');
    writeFileSync(this.path, notes.map((note) => `#> ${printable(note)}\n`).join('') + text, { mode: 0o600 });
    // The variable is a command, as in `code --wait`.
    const { status, error } =
      process.platform === 'win32'
        ? spawnSync(`${editor} "${this.path}"`, { shell: true, stdio: 'inherit' })
        : spawnSync('/bin/sh', ['-c', `${editor} "$1"`, editor, this.path], { stdio: 'inherit' });
    if (status === 0) return this.read();
    const why = error
      ? describeError(error)
      : status === 127
        ? 'it was not found'
        : `it exited with ${status ?? 'a signal'}`;
    throw new GwError('EDITOR_FAILED', `The editor ${editor} failed: ${why}.`, {
      fix: status === 127 ? 'Set EDITOR to one that you have.' : undefined,
    });
  }

  read(): string {
    return decodeText(readFileSync(this.path), () => {})
      .replaceAll('\r\n', '\n')
      .replace(NOTE, '');
  }

  discard(): void {
    rmSync(dirname(this.path), { recursive: true, force: true });
  }
}
