// How the CLI finds a gateway that the same user is running: `gw serve` leaves a note in GW_HOME while it runs.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gwHome } from './home.ts';
import { processStamp } from './process-stamp.ts';
import { decodeText } from './text/decode.ts';

const FORMAT_VERSION = 1;

export interface LocalGateway {
  readonly pid: number;
  /** Its `processStamp`. An earlier release left none. */
  readonly stamp?: string;
  readonly startedAt: number;
  readonly adminUrl: string;
  /** Absent when the key was given to the gateway: gw does not copy such a key to disk. */
  readonly keyFile?: string;
}

const folder = (): string => join(gwHome(), 'running');

/** Returns what takes the note away again. */
export function announceGateway(adminUrl: string, keyFile: string | undefined): () => void {
  // Named by port, so that the note of a gateway that was killed is replaced by its successor's.
  const file = join(folder(), `${new URL(adminUrl).port}.json`);
  const { pid } = process;
  const note = { version: FORMAT_VERSION, pid, stamp: processStamp(pid), startedAt: Date.now(), adminUrl, keyFile };
  mkdirSync(folder(), { recursive: true, mode: 0o700 });
  writeFileSync(file, `${JSON.stringify(note)}\n`, { mode: 0o600 });
  return () => rmSync(file, { force: true });
}

/** The gateways that are running, oldest first. */
export function localGateways(): LocalGateway[] {
  let names: string[];
  try {
    names = readdirSync(folder());
  } catch {
    return [];
  }
  return names.flatMap((name) => readNote(join(folder(), name)) ?? []).sort((a, b) => a.startedAt - b.startedAt);
}

export function readKeyFile(file: string): string {
  return decodeText(readFileSync(file)).trim();
}

export function isAlive(pid: number): boolean {
  try {
    // Signal 0 only asks whether the process exists. An id of 0 or below would name a whole group of them.
    return Number.isInteger(pid) && pid > 0 && process.kill(pid, 0);
  } catch {
    return false;
  }
}

function readNote(file: string): LocalGateway | undefined {
  try {
    const note = JSON.parse(readFileSync(file, 'utf8'));
    return note.version === FORMAT_VERSION && URL.canParse(note.adminUrl) && isAlive(note.pid) ? note : undefined;
  } catch {
    return undefined;
  }
}
