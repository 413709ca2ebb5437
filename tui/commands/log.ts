import { toCurl } from '../../src/client/curl.ts';
import type { Call } from '../../src/client/transport.ts';
import { printable } from '../../src/text/printable.ts';
import { shellWord } from '../../src/text/shell.ts';
import { accent, dim, type Line, wrapped } from '../text/line.ts';
import type { Ui } from '../ui.ts';

const MOST_ENTRIES = 200;

/** One action, as the words after `gw` and as an Admin API call. */
export interface GwCommand {
  readonly words: readonly string[];
  readonly call: Call;
}

export interface ShellCommand {
  readonly line: string;
}

export type Command = GwCommand | ShellCommand;

/** Secrets are masked unless asked for. */
export type Commands = (showsSecrets: boolean) => readonly Command[];

export interface LogEntry {
  readonly time: number;
  readonly title: string;
  readonly commands: Commands;
}

/** The commands that do what the user did in the UI. */
export class CommandLog {
  /** Newest first. */
  entries: readonly LogEntry[] = [];

  add(title: string, commands: Commands): void {
    this.entries = [{ time: Date.now(), title, commands }, ...this.entries].slice(0, MOST_ENTRIES);
  }

  /** Looking at something again takes the place of the earlier look. */
  addLook(title: string, command: Command): void {
    this.entries = this.entries.filter((entry) => entry.title !== title);
    this.add(title, () => [command]);
  }
}

/** The `gw` commands, and then the curl calls. */
export function shellLines({ options, session, showsSecrets }: Ui, commands: Commands): string[] {
  const all = commands(showsSecrets);
  const gwLine = (words: readonly string[]): string =>
    ['gw', ...(options.targetFlags ?? []), ...words].map((word) => shellWord(printable(word))).join(' ');
  return [
    ...all.map((command) => ('line' in command ? command.line : gwLine(command.words))),
    ...all.flatMap((command) => ('call' in command ? toCurl(session.client.target, command.call) : [])),
  ];
}

export function commandLines(ui: Ui, commands: Commands, width: number): Line[] {
  return shellLines(ui, commands).flatMap((line) =>
    wrapped([dim('$ '), line.startsWith('gw') ? accent(line) : line], width, 4),
  );
}
