// The logins that a browser has begun. Each has its own cookie, so that several tabs can log in at once.
import { randomInt } from 'node:crypto';
import type { RequestContext } from '../../api.ts';
import type { Cookies } from './cookies.ts';
import type { Seal } from './seal.ts';

export interface Login {
  readonly state: string;
  readonly nonce?: string;
  readonly verifier?: string;
  readonly redirectUri: string;
  /** The page that was asked for. */
  readonly target: string;
  /** Asked with `prompt=none`. */
  readonly isSilent: boolean;
  readonly startedAt: number;
}

/** A fixed set of names: a page with many requests must not fill the browser's cookie jar. */
const SLOTS = ['_login1', '_login2', '_login3', '_login4'];
const LIFE_SECONDS = 1800;

export class Logins {
  readonly #cookies: Cookies;
  readonly #seal: Seal<Login>;

  constructor(cookies: Cookies, seal: Seal<Login>) {
    this.#cookies = cookies;
    this.#seal = seal;
  }

  add(context: RequestContext, login: Login): void {
    const open = this.#open(context);
    const free = SLOTS.filter((slot) => !open.some((other) => other.slot === slot));
    // At random, since requests that are on their way together all see the same slots as free.
    const slot = free.length > 0 ? free[randomInt(free.length)] : open.at(-1)?.slot;
    this.#cookies.set(context, slot as string, this.#seal.close(login), LIFE_SECONDS);
  }

  /** The login with this state, which is then used up. */
  take(context: RequestContext, state: string | null): Login | undefined {
    const found = this.#open(context).find(({ login }) => login.state === state);
    if (found) this.#cookies.clear(context, found.slot);
    return found?.login;
  }

  latest(context: RequestContext): Login | undefined {
    return this.#open(context)[0]?.login;
  }

  /** The newest first. */
  #open(context: RequestContext): { slot: string; login: Login }[] {
    return SLOTS.flatMap((slot) => {
      const login = this.#seal.open(this.#cookies.get(context, slot));
      return login && Date.now() - login.startedAt < LIFE_SECONDS * 1000 ? [{ slot, login }] : [];
    }).sort((a, b) => b.login.startedAt - a.login.startedAt);
  }
}
