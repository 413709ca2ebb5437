import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';

export const CONNECTIONS = 64;
const MS_PER_UNIT = { us: 0.001, ms: 1, s: 1000 };

/** Nanoseconds on a CPU, in user and kernel mode, over all of a process's threads. */
export function cpuTime(pid) {
  return readdirSync(`/proc/${pid}/task`)
    .map((thread) => Number(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ')[0]))
    .reduce((sum, time) => sum + time);
}

/** `VmRSS` is the resident memory now, `VmHWM` the most that it has been. */
export function memoryMb(pid, field = 'VmRSS') {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

/** One round of wrk. Any failed request spoils it, since errors are cheaper than proxying. */
export async function measureLoad({ pid, url, headers = {} }, { core, seconds }) {
  const headerArgs = Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const wrk = ['wrk', '-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--latency', ...headerArgs, url];
  const before = cpuTime(pid);
  const { stdout } = await promisify(execFile)('taskset', ['-c', core, ...wrk]);
  const used = cpuTime(pid) - before;
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`requests to ${url} failed:\n${stdout}`);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(stdout);
  return {
    cpuMicros: used / 1000 / Number(/(\d+) requests in/.exec(stdout)[1]),
    perSecond: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]),
    p99Ms: Number(p99) * MS_PER_UNIT[unit],
    rssMb: memoryMb(pid),
  };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
