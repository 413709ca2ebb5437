import { randomBytes } from 'node:crypto';
import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { SerialQueue } from '../../base/serial-queue.ts';
import { GrowingBuffer } from '../../http/growing-buffer.ts';
import type { SharedStateLink } from '../shared-state-link.ts';
import { encodePreamble, PIECE_BYTES, PREAMBLE_BYTES, pathOf } from './entry-file.ts';
import type { DiskSettings, EntryName, EntryWriter } from './zone.ts';

export interface WriterHome {
  readonly zone: string;
  readonly disk: DiskSettings;
  readonly largestBody: number;
  readonly sharedState: SharedStateLink;
  onError(error: unknown): void;
}

/** Writes a draft, piece by piece as the primary makes room for it. It gets its real name only when it is whole. */
export class DiskWriter implements EntryWriter {
  readonly #home: WriterHome;
  readonly #name: EntryName;
  readonly #draft: EntryName;
  readonly #askedAt: number;
  readonly #jsonBytes: number;
  readonly #pending = new GrowingBuffer();
  readonly #steps = new SerialQueue();
  #file: FileHandle | undefined;
  #bodyBytes = 0;
  #checksum: number;
  #isOver = false;

  constructor(home: WriterHome, name: EntryName, about: unknown, askedAt: number) {
    const json = Buffer.from(JSON.stringify({ name, about }));
    this.#home = home;
    this.#name = name;
    this.#draft = `${name}.${randomBytes(8).toString('hex')}.tmp`;
    this.#askedAt = askedAt;
    this.#jsonBytes = json.length;
    this.#checksum = crc32(json);
    this.#pending.add(Buffer.concat([Buffer.alloc(PREAMBLE_BYTES), json]));
  }

  get bufferedBytes(): number | undefined {
    return this.#isOver ? undefined : Math.min(this.#bodyBytes, PIECE_BYTES);
  }

  write(chunk: Buffer): Promise<void> | undefined {
    this.#bodyBytes += chunk.length;
    if (this.#bodyBytes > this.#home.largestBody) this.abort();
    if (this.#isOver || chunk.length === 0) return undefined;
    this.#checksum = crc32(chunk, this.#checksum);
    this.#pending.add(chunk);
    return this.#pending.size < PIECE_BYTES ? undefined : this.#flush();
  }

  commit(): Promise<void> | undefined {
    if (this.#isOver) return undefined;
    void this.#flush();
    return this.#step(async () => {
      const file = this.#file as FileHandle;
      const preamble = { jsonBytes: this.#jsonBytes, bodyBytes: this.#bodyBytes, checksum: this.#checksum };
      await file.write(encodePreamble(preamble), 0, PREAMBLE_BYTES, 0);
      await file.close();
      await this.#home.sharedState.ask('commitFile', this.#home.zone, this.#draft, this.#name);
    });
  }

  abort(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#pending.take();
    void this.#steps.run(async () => {
      await this.#file?.close().catch(this.#home.onError);
      this.#home.sharedState.tell('discard', this.#home.zone, this.#draft);
    });
  }

  #flush(): Promise<void> {
    const { sharedState, zone } = this.#home;
    const piece = this.#pending.take();
    const total = PREAMBLE_BYTES + this.#jsonBytes + this.#bodyBytes;
    return this.#step(async () => {
      if (!(await sharedState.ask('reserveFile', zone, this.#draft, total, this.#askedAt))) return this.abort();
      this.#file ??= await this.#create();
      await this.#file.writeFile(piece);
    });
  }

  async #create(): Promise<FileHandle> {
    const path = pathOf(this.#home.disk, this.#draft);
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    return open(path, 'wx', 0o600);
  }

  #step(work: () => Promise<void>): Promise<void> {
    return this.#steps.run(async () => {
      try {
        if (!this.#isOver) await work();
      } catch (error) {
        this.#home.onError(error);
        this.abort();
      }
    });
  }
}
