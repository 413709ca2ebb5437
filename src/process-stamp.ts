import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/**
 * Tells a process from every other that has had its id, by when it started.
 * Nothing if it has ended, or if this system cannot tell.
 */
export function processStamp(pid: number): string | undefined {
  try {
    const [state, started] = process.platform === 'linux' ? fromProc(pid) : fromPs(pid);
    // A zombie has ended, though its parent has yet to notice.
    return state && !state.startsWith('Z') ? started : undefined;
  } catch {
    return undefined;
  }
}

function fromProc(pid: number): [state: string | undefined, started: string] {
  const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  // The program's name comes before these fields, in brackets, and may have spaces and brackets in it.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return [fields[0], `${readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim()} ${fields[19]}`];
}

function fromPs(pid: number): [state: string | undefined, started: string] {
  const line = execFileSync('ps', ['-o', 'stat=', '-o', 'lstart=', '-p', String(pid)], {
    encoding: 'utf8',
    env: { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const [state, ...started] = line.trim().split(/\s+/);
  return [state, started.join(' ')];
}
