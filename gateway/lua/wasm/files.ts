// The system calls behind Lua's `io`, on this machine's real files.
import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readSync,
  renameSync,
  rmdirSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { errorCode } from '../../../src/errors.ts';

interface Memory {
  readonly heap: Buffer;
  cString(pointer: number): Buffer;
}

/** WASI's numbers. */
const ERRNO: Readonly<Record<string, number>> = {
  EACCES: 2,
  EBADF: 8,
  EEXIST: 20,
  EINVAL: 28,
  EISDIR: 31,
  EMFILE: 33,
  ENOENT: 44,
  ENOSPC: 51,
  ENOTDIR: 54,
  ENOTEMPTY: 55,
  EPERM: 63,
  EROFS: 69,
};
const [EIO, ENOSYS, ENOTTY] = [29, 52, 59];
const STDERR = 2;
const APPEND = 1024;
const REMOVE_FOLDER = 512;
const OPEN_FLAGS = [
  [1, constants.O_WRONLY],
  [2, constants.O_RDWR],
  [64, constants.O_CREAT],
  [128, constants.O_EXCL],
  [512, constants.O_TRUNC],
  [APPEND, constants.O_APPEND],
] as const;
/** A loop that forgets to close its files must not use up the descriptors that connections need. */
const MAX_OPEN_FILES = 256;

interface OpenFile {
  /** Node cannot seek, so it is kept here. Null for a pipe or a device. */
  position: number | null;
  readonly appends: boolean;
}

export class Files {
  readonly #memory: Memory;
  readonly #open = new Map<number, OpenFile>();

  constructor(memory: Memory) {
    this.#memory = memory;
  }

  closeAll(): void {
    for (const descriptor of this.#open.keys()) this.#close(descriptor);
  }

  imports() {
    const path = (pointer: number): Buffer => this.#memory.cString(pointer);
    const syscall = (run: () => unknown): number => {
      try {
        return Number(run() ?? 0);
      } catch (error) {
        return -errnoOf(error);
      }
    };
    return {
      __syscall_openat: (_: number, name: number, flags: number) => syscall(() => this.#openFile(path(name), flags)),
      __syscall_unlinkat: (_: number, name: number, flags: number) =>
        syscall(() => (flags & REMOVE_FOLDER ? rmdirSync : unlinkSync)(path(name))),
      __syscall_rmdir: (name: number) => syscall(() => rmdirSync(path(name))),
      __syscall_renameat: (_from: number, from: number, _to: number, to: number) =>
        syscall(() => renameSync(path(from), path(to))),
      __syscall_fcntl64: () => 0,
      __syscall_ioctl: () => -ENOTTY,
      __syscall_dup3: () => -ENOSYS,
      __syscall_readlinkat: () => -(ERRNO.ENOENT as number),
      fd_read: (descriptor: number, parts: number, count: number, total: number) =>
        attempt(() => this.#transfer('read', descriptor, parts, count, total)),
      fd_write: (descriptor: number, parts: number, count: number, total: number) =>
        attempt(() => this.#transfer('write', descriptor, parts, count, total)),
      fd_seek: (descriptor: number, offset: bigint, whence: number, result: number) =>
        attempt(() => this.#seek(descriptor, Number(offset), whence, result)),
      fd_close: (descriptor: number) => this.#close(descriptor),
    };
  }

  #openFile(path: Buffer, flags: number): number {
    if (this.#open.size >= MAX_OPEN_FILES) throw failure('EMFILE');
    const descriptor = openSync(
      path,
      OPEN_FLAGS.reduce((all, [bit, own]) => (flags & bit ? all | own : all), 0),
    );
    this.#open.set(descriptor, {
      position: fstatSync(descriptor).isFile() ? 0 : null,
      appends: (flags & APPEND) !== 0,
    });
    return descriptor;
  }

  #close(descriptor: number): number {
    return this.#open.delete(descriptor) ? attempt(() => closeSync(descriptor)) : 0;
  }

  /** `parts` is an array of `count` iovecs. They go in one call, so that two workers' lines do not mix. */
  #transfer(way: 'read' | 'write', descriptor: number, parts: number, count: number, total: number): void {
    const { heap } = this.#memory;
    const file = this.#open.get(descriptor);
    if (!file && (way === 'read' || descriptor > STDERR)) throw failure('EBADF');
    const views = Array.from({ length: count }, (_, index) => {
      const start = heap.readUInt32LE(parts + 8 * index);
      return heap.subarray(start, start + heap.readUInt32LE(parts + 8 * index + 4));
    });
    const bytes = Buffer.concat(views);
    const appends = way === 'write' && file?.appends;
    const position = appends ? null : (file?.position ?? null);
    const done =
      way === 'read'
        ? readSync(descriptor, bytes, 0, bytes.length, position)
        : writeSync(descriptor, bytes, 0, bytes.length, position);
    if (way === 'read') views.reduce((at, view) => at + bytes.copy(view, 0, at, done), 0);
    if (file && file.position !== null) file.position = appends ? fstatSync(descriptor).size : file.position + done;
    heap.writeUInt32LE(done, total);
  }

  #seek(descriptor: number, offset: number, whence: number, result: number): void {
    const file = this.#open.get(descriptor);
    if (!file || file.position === null) throw failure('EINVAL');
    const position = offset + ([0, file.position][whence] ?? fstatSync(descriptor).size);
    if (position < 0) throw failure('EINVAL');
    file.position = position;
    this.#memory.heap.writeBigInt64LE(BigInt(position), result);
  }
}

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

/** Returns an errno, which is 0 for success. */
function attempt(run: () => void): number {
  try {
    run();
    return 0;
  } catch (error) {
    return errnoOf(error);
  }
}

function errnoOf(error: unknown): number {
  return ERRNO[errorCode(error) ?? ''] ?? EIO;
}
