// A text in a private file, for the user's editor.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describeError, GwError } from '../errors.ts';
import { decodeText } from '../text/decode.ts';
import { printable } from '../text/printable.ts';
import { TextError } from '../text/text-error.ts';

/** Lines that gw wrote for the user to read. */
const NOTE = /^#> ?.*\n/gm;

/** An editor that is a script would otherwise go round for ever. */
const MOST_ROUNDS = 20;
const COMMAND_NOT_FOUND = 127;

const originalPath = (path: string): string => `${path}.original`;

export function withoutNotes(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(NOTE, '');
}

/** What to reopen a draft under, after a mistake in it. */
export function notesOn(error: unknown): string[] {
  return [
    `Error: ${describeInDraft(error)}`,
    'Correct it and save. To give up, quit without a change; this file is then kept.',
  ];
}

/** A line's number counts the two lines of `notesOn` above the text. */
export function describeInDraft(error: unknown): string {
  return (error instanceof TextError ? `line ${error.position.line + 2}: ` : '') + describeError(error);
}

export class DraftFile {
  readonly path: string;
  readonly #original: string;
  #rounds = 0;
  #wasChanged = false;

  /** `original` is kept beside it, so that a later edit can tell the user's changes from those made meanwhile. */
  constructor(name: string, original: string) {
    this.path = join(mkdtempSync(join(tmpdir(), 'gw-edit-')), name.replace(/[^\w.-]/g, '-'));
    this.#original = original;
    writeFileSync(originalPath(this.path), original, { mode: 0o600 });
  }

  /** What the kept draft at `path` started from. Nothing for a file that is the user's own. */
  static originalOf(path: string): string | undefined {
    return existsSync(originalPath(path)) ? readFileSync(originalPath(path), 'utf8') : undefined;
  }

  /** It was reopened for a mistake and left as it was, or has been reopened too often. */
  get isGivenUp(): boolean {
    return (this.#rounds > 1 && !this.#wasChanged) || this.#rounds >= MOST_ROUNDS;
  }

  /** Opens `text` under these notes, and gives what the user saved, without them. The editor has the terminal meanwhile. */
  edit(text: string, notes: readonly string[]): string {
    writeFileSync(this.path, notes.map((note) => `#> ${printable(note)}\n`).join('') + text, { mode: 0o600 });
    runEditor(this.path);
    const saved = this.#read();
    this.#rounds++;
    this.#wasChanged = saved !== text;
    return saved;
  }

  /** Returns whether it did. One that cannot be read may have the user's work in it, and stays. */
  discardIfUntouched(): boolean {
    try {
      if (this.#read() !== this.#original) return false;
    } catch {
      return false;
    }
    this.discard();
    return true;
  }

  discard(): void {
    rmSync(dirname(this.path), { recursive: true, force: true });
  }

  #read(): string {
    return withoutNotes(decodeText(readFileSync(this.path), () => {}));
  }
}

function runEditor(path: string): void {
  const editor = process.env.EDITOR || process.env.VISUAL || (process.platform === 'win32' ? 'notepad' : 'vi');
  // Ctrl-C is for the editor: gw still has to say where the edit is kept.
  const ignore = (): void => {};
  process.on('SIGINT', ignore);
  // The variable is a command, as in `code --wait`.
  const { status, error } =
    process.platform === 'win32'
      ? spawnSync(`${editor} "${path}"`, { shell: true, stdio: 'inherit' })
      : spawnSync('/bin/sh', ['-c', `${editor} "$1"`, editor, path], { stdio: 'inherit' });
  process.off('SIGINT', ignore);
  if (status === 0) return;
  const failure = (why: string, fix?: string): GwError =>
    new GwError('EDITOR_FAILED', `The editor ${editor} failed: ${why}.`, { fix });
  if (error) throw failure(describeError(error));
  if (status === COMMAND_NOT_FOUND) throw failure('it was not found', 'Set EDITOR to one that you have.');
  throw failure(status === null ? 'it was interrupted' : `it exited with ${status}`);
}
