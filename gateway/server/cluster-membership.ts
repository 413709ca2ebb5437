// Each gateway on an etcd keeps a note there, by which any of them can list them all.
import { hash } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { GatewayStatus } from '../../src/client/types.ts';
import { describeError } from '../../src/errors.ts';
import type { Cluster, ClusterNode } from '../../src/insight/cluster.ts';
import { isObject, tryParseJson } from '../../src/json.ts';
import type { Log } from '../base/log.ts';
import type { Store } from '../store/store.ts';

const FOLDER = 'gw/nodes/';
const FORMAT_VERSION = 1;
const TTL_SECONDS = 30;
const RENEW_MS = 10_000;
/** An etcd that does not answer must not hold up a shutdown. The note then expires. */
const LEAVE_MS = 1000;
const MAX_NODES = 1000;

type Note = Omit<ClusterNode, 'self'>;

interface OwnFacts {
  id(): string;
  readonly startedAt: number;
  status(): GatewayStatus;
}

export class ClusterMembership {
  readonly #store: Store;
  readonly #facts: OwnFacts;
  readonly #log: Log;
  #timer: NodeJS.Timeout | undefined;
  #announcing: Promise<void> | undefined;
  #hasComplained = false;

  constructor(store: Store, facts: OwnFacts, log: Log) {
    this.#store = store;
    this.#facts = facts;
    this.#log = log;
  }

  /** A gateway that may not write to its store stays unlisted. */
  join(): void {
    if (!this.#store.cluster || this.#store.readOnly !== undefined) return;
    const announce = (): void => {
      this.#announcing = this.#announce();
    };
    this.#timer = setInterval(announce, RENEW_MS).unref();
    announce();
  }

  async list(): Promise<Cluster> {
    const own = this.#note();
    const self = { ...own, self: true };
    try {
      const notes = (await this.#store.cluster?.announced(FOLDER, MAX_NODES)) ?? [];
      const others = notes.flatMap(({ key, text }) => (key === keyFor(own) ? [] : (readNote(text) ?? [])));
      const place = ({ hostname, id, listeners }: Note): string => `${hostname} ${listeners.http} ${id}`;
      return { nodes: [self, ...others].sort((a, b) => place(a).localeCompare(place(b))) };
    } catch (error) {
      return { nodes: [self], problem: `cannot read the other gateways from etcd: ${describeError(error)}` };
    }
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    const left = this.#announcing?.then(() => this.#store.cluster?.withdraw(keyFor(this.#note()))).catch(() => {});
    const wait = new AbortController();
    await Promise.race([left, sleep(LEAVE_MS, undefined, { signal: wait.signal })]);
    wait.abort();
  }

  /** It has nothing that changes often: each new text is a revision, which etcd keeps until somebody compacts it. */
  #note(): Note {
    const { version, listeners, faulty = {} } = this.#facts.status();
    return {
      ...{ id: this.#facts.id(), hostname: hostname(), version, listeners },
      started: new Date(this.#facts.startedAt).toISOString(),
      faulty: Object.values(faulty).reduce((sum, { count }) => sum + count, 0),
    };
  }

  async #announce(): Promise<void> {
    try {
      const note = this.#note();
      await this.#store.cluster?.announce(
        keyFor(note),
        JSON.stringify({ format: FORMAT_VERSION, ...note }),
        TTL_SECONDS,
      );
    } catch (error) {
      if (!this.#hasComplained) this.#log.info('cannot list this gateway in etcd', { cause: describeError(error) });
      this.#hasComplained = true;
    }
  }
}

/** Gateways may share an id through their config.yaml. One that restarts takes over its own earlier note. */
const keyFor = ({ id, hostname, listeners }: Note): string =>
  FOLDER + hash('sha256', JSON.stringify([id, hostname, listeners])).slice(0, 32);

/** A later format may add fields, and keeps these. */
function readNote(text: string | undefined): ClusterNode | undefined {
  const note = tryParseJson(text ?? '');
  if (!isObject(note) || !isObject(note.listeners)) return undefined;
  const listeners = Object.entries(note.listeners).map(([serves, addresses]) => [
    serves,
    [addresses].flat().map(String),
  ]);
  return {
    id: String(note.id),
    hostname: String(note.hostname),
    version: String(note.version),
    listeners: Object.fromEntries(listeners),
    started: String(note.started),
    faulty: Number(note.faulty) || 0,
    self: false,
  };
}
