import type { Call } from '../../src/client/transport.ts';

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

/** Secrets are masked unless asked for. It gives the same commands each time. */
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

  /** For a command that changes nothing. It replaces an earlier entry with the same title. */
  addRead(title: string, command: Command): void {
    this.entries = this.entries.filter((entry) => entry.title !== title);
    this.add(title, () => [command]);
  }
}
