import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';

export const CONNECTIONS = 64;
const MS_PER_UNIT = { us: 0.001, ms: 1, s: 1000 };

const read = (path) => readFileSync(`/proc/${path}`, 'utf8');
const sum = (values) => values.reduce((total, value) => total + value);
const withChildren = (pid) => [pid, ...(read(`${pid}/task/${pid}/children`).match(/\d+/g) ?? [])];

/** Nanoseconds on a CPU, in user and kernel mode, over all threads of a process and its workers. */
export function cpuTime(pid) {
  const threads = withChildren(pid).flatMap((id) => readdirSync(`/proc/${id}/task`).map((tid) => `${id}/task/${tid}`));
  return sum(threads.map((thread) => Number(read(`${thread}/schedstat`).split(' ')[0])));
}

/** `VmRSS` is the resident memory now, `VmHWM` the most that it has been. */
export function memoryMb(pid, field = 'VmRSS') {
  return sum(
    withChildren(pid).map((id) => Number(new RegExp(`${field}:\\s+(\\d+)`).exec(read(`${id}/status`))[1]) / 1024),
  );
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
  const requests = Number(/(\d+) requests in/.exec(stdout)[1]);
  return {
    requests,
    cpuMicros: used / 1000 / requests,
    perSecond: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]),
    p99Ms: Number(p99) * MS_PER_UNIT[unit],
    rssMb: memoryMb(pid),
  };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
