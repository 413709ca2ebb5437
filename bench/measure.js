import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';

export const CONNECTIONS = 64;
/** At once on each HTTP/2 connection. */
const STREAMS = 8;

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

/** Any failed request spoils a round, since errors are cheaper than proxying. */
const LOADERS = {
  wrk: {
    args: (seconds) => ['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`],
    failed: /Non-2xx|Socket errors/,
    count: /(\d+) requests in/,
  },
  h2load: {
    args: (seconds) => ['-t1', `-c${CONNECTIONS / STREAMS}`, `-m${STREAMS}`, `-D${seconds}`],
    failed: /[1-9]\d* (failed|errored|[345]xx)|protocol: http/,
    count: /(\d+) succeeded/,
  },
};

/** One round of load. */
export async function measureLoad({ pid, url, headers = {}, loader = 'wrk', script }, { core, seconds }) {
  const { args, failed, count } = LOADERS[loader];
  const headerArgs = Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const before = cpuTime(pid);
  const { stdout } = await promisify(execFile)('taskset', [
    '-c',
    core,
    loader,
    ...args(seconds),
    ...headerArgs,
    ...(script ? ['-s', script] : []),
    url,
  ]);
  const used = cpuTime(pid) - before;
  const requests = Number(count.exec(stdout)?.[1]);
  if (failed.test(stdout) || !(requests > 0)) throw new Error(`requests to ${url} failed:\n${stdout}`);
  return { requests, cpuMicros: used / 1000 / requests, perSecond: requests / seconds, rssMb: memoryMb(pid) };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
