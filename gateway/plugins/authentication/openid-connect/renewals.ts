// One refresh for all the requests of a session, in whichever worker. A provider that rotates refresh tokens takes
// a second use of one for theft, and ends the login.
import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KeyValueStore } from '../../api.ts';
import { InFlight } from './fetching.ts';
import type { Seal } from './seal.ts';
import type { Session } from './sessions.ts';

const PENDING = 'pending';
const POLL_MS = 20;
/** For the requests that still carry the old cookie. */
const RESULT_LIFE_MS = 60_000;
const FAILURE_LIFE_MS = 1000;
/** A refresh may need the metadata, the keys, and a second try with a DPoP nonce. */
const MOST_CALLS = 4;

export class Renewals {
  readonly #keyValues: KeyValueStore;
  readonly #seal: Seal<Session>;
  readonly #longestMs: number;
  readonly #here = new InFlight<Session | undefined>();

  constructor(keyValues: KeyValueStore, seal: Seal<Session>, callTimeoutMs: number) {
    this.#keyValues = keyValues;
    this.#seal = seal;
    this.#longestMs = MOST_CALLS * callTimeoutMs;
  }

  /** What follows this state of the session: from `refresh`, or from another request's. */
  after(session: Session, refresh: () => Promise<Session | undefined>): Promise<Session | undefined> {
    const key = `refresh:${hash('sha256', `${session.id} ${session.accessExpiry}`, 'base64url')}`;
    return this.#here.share(key, async () => {
      // The claim of a worker that has died runs out, and is then taken over.
      while (!(await this.#keyValues.set(key, PENDING, this.#longestMs, 'new'))) {
        const stored = await this.#keyValues.get(key);
        if (stored !== undefined && stored !== PENDING) return this.#seal.open(stored);
        await sleep(POLL_MS);
      }
      const renewed = await refresh();
      await this.#keyValues.set(
        key,
        renewed ? this.#seal.close(renewed) : '',
        renewed ? RESULT_LIFE_MS : FAILURE_LIFE_MS,
      );
      return renewed;
    });
  }
}
