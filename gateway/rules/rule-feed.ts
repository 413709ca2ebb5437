import { describeError } from '../../src/errors.ts';
import { formatPath } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import type { Log } from '../log.ts';
import { RETRY_MS, type SecretKeeper, type SecretNews } from '../secrets/keeper.ts';
import { SerialQueue } from '../serial-queue.ts';
import type { Change } from '../store/store.ts';
import type { Rules, RulesUpdate } from './rules.ts';

export type UpdateListener = (update: RulesUpdate, changed: readonly ResourceRef[]) => void | Promise<void>;

/** The one way into the primary's rules: the store's changes and fresh secrets, in a single order. */
export class RuleFeed {
  readonly #rules: Rules;
  readonly #secrets: SecretKeeper;
  readonly #onUpdate: UpdateListener;
  readonly #log: Log;
  readonly #queue = new SerialQueue();
  readonly #timer: NodeJS.Timeout;

  constructor(rules: Rules, secrets: SecretKeeper, onUpdate: UpdateListener, log: Log) {
    this.#rules = rules;
    this.#secrets = secrets;
    this.#onUpdate = onUpdate;
    this.#log = log;
    const refresh = (): Promise<unknown> =>
      secrets
        .refresh()
        .then((commit) => this.#queue.run(() => this.#apply([], commit())))
        .catch((error: unknown) => log.error('cannot refresh the secrets', { cause: describeError(error) }))
        .then(() => this.#timer.refresh());
    this.#timer = setTimeout(refresh, RETRY_MS).unref();
  }

  take(changes: readonly Change[]): Promise<void> {
    return this.#queue.run(async () => this.#apply(changes, await this.#secrets.follow(changes)));
  }

  /** Runs `swap` and compiles every object again, with no other change in between. */
  recompile(swap: () => void, inWorkers: () => Promise<void> | undefined): Promise<void> {
    return this.#queue.run(async () => {
      swap();
      const changed = this.#rules.apply(this.#rules.snapshot());
      for (const ref of changed) {
        const { refusal } = this.#rules.problemsOf(ref);
        if (refusal) this.#log.error(refusal.cause);
      }
      await Promise.all([this.#onUpdate({ changes: [], secrets: [] }, changed), inWorkers()]);
    });
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  async #apply(stored: readonly Change[], secrets: readonly SecretNews[]): Promise<void> {
    // An object whose secret has changed is compiled again, as it is.
    const users = new Set(secrets.flatMap(([reference]) => [...this.#secrets.usersOf(reference)]));
    for (const { key } of stored) users.delete(key);
    const again = [...users].map((key) => ({ key, entry: this.#rules.catalog.at(key) }));
    const update = { changes: [...stored, ...again], secrets };
    if (update.changes.length === 0) return;
    const changed = this.#rules.apply(update);
    for (const ref of changed) {
      const { refusal, warnings = [] } = this.#rules.problemsOf(ref);
      if (refusal) this.#log.error(refusal.cause);
      for (const warning of warnings) this.#log.warn(`${describeRef(ref)}: ${warning}`);
      this.#warnOfRivals(ref);
    }
    await this.#onUpdate(update, changed);
  }

  /** The Admin API refuses these, but a file or another writer to etcd does not. */
  #warnOfRivals(ref: ResourceRef): void {
    const { catalog } = this.#rules;
    const object = catalog.get(ref);
    for (const claim of object ? catalog.claimsOf(ref, object.value) : []) {
      const [first = ref] = catalog.claimantsOf(claim);
      if (first === object) continue;
      this.#log.warn(
        `${describeRef(ref)}: \`${formatPath(claim.path)}\` is also in ${describeRef(first)}; ${claim.fix}`,
      );
    }
  }
}
