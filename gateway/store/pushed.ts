// APISIX's API-driven standalone mode: a controller pushes all of the rules, and pushes them again after a restart.
import { isDeepStrictEqual } from 'node:util';
import { GwError } from '../../src/errors.ts';
import { keyOf, type Rule } from '../../src/resources/keys.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import { each, runInSlices, type Work } from '../base/time-slices.ts';
import type { Attribution, Change, ChangeListener, Entry, Push, Pushes, Store } from './store.ts';

const ENDPOINT = '/apisix/admin/configs';

export class PushedStore implements Store, Pushes {
  readonly description = { type: 'api', location: `memory, as pushed to ${ENDPOINT}` };
  readonly readOnly = `the rules are pushed as a whole to ${ENDPOINT}; change them where they come from`;
  readonly pushes = this;
  revision = 0;
  latest: Push | undefined;
  readonly #queue = new SerialQueue();
  #entries = new Map<string, Entry>();
  /** Between routes that are otherwise equal, the one that came first wins. */
  #created = 0;
  #listener: ChangeListener = () => {};

  async follow(listener: ChangeListener): Promise<void> {
    this.#listener = listener;
    await listener([], []);
  }

  commit(): Promise<never> {
    return Promise.reject(new GwError('STORE_WRITE_FAILED', `Cannot save the change: ${this.readOnly}.`));
  }

  push(plan: () => Promise<Push | undefined>, attribution: Attribution): Promise<Push | undefined> {
    return this.#queue.run(async () => {
      const push = await plan();
      if (!push) return undefined;
      const revision = this.revision + 1;
      const rules = [...push.sections.values()].flatMap((section) => section.rules);
      const { entries, changes } = await runInSlices(this.#changesTo(rules, revision));
      await this.#listener(changes, [{ ...attribution, revision, changes }]);
      [this.#entries, this.latest, this.revision] = [entries, push, revision];
      return push;
    });
  }

  close(): Promise<void> {
    return this.#queue.idle();
  }

  *#changesTo(rules: readonly Rule[], modifiedIndex: number): Work<{ entries: Map<string, Entry>; changes: Change[] }> {
    const entries = new Map<string, Entry>();
    const changes: Change[] = [];
    yield* each(rules, (rule) => {
      const [key, { value }] = [keyOf(rule), rule];
      const old = this.#entries.get(key);
      const isSame = old !== undefined && isDeepStrictEqual(old.value, value);
      const entry = isSame ? old : { key, value, createdIndex: old?.createdIndex ?? ++this.#created, modifiedIndex };
      entries.set(key, entry);
      if (!isSame) changes.push({ key, entry });
    });
    yield* each(this.#entries.keys(), (key) => entries.has(key) || changes.push({ key }));
    return { entries, changes };
  }
}
