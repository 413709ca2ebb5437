import { describeError } from '../../src/errors.ts';
import { formatPath } from '../../src/json.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import type { Log } from '../base/log.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import { each, runInSlices, type Work } from '../base/time-slices.ts';
import { RETRY_MS, type SecretNews, type SecretResolver } from '../secrets/resolver.ts';
import type { Change } from '../store/store.ts';
import type { Rules, RulesUpdate } from './rules.ts';

/** What follows the primary's rules. */
export interface Followers {
  /** Before the update serves. Returns the step that makes the workers serve it. */
  prepare(update: RulesUpdate, isLarge: boolean): Promise<() => Promise<unknown>> | undefined;
  /** Once it serves. */
  follow(changed: readonly ResourceRef[]): Work;
}

/** The one way into the primary's rules: the store's changes and fresh secrets, in a single order. */
export class RuleFeed {
  readonly #rules: Rules;
  readonly #secrets: SecretResolver;
  readonly #followers: Followers;
  readonly #log: Log;
  readonly #queue = new SerialQueue();
  readonly #timer: NodeJS.Timeout;

  constructor(rules: Rules, secrets: SecretResolver, followers: Followers, log: Log) {
    this.#rules = rules;
    this.#secrets = secrets;
    this.#followers = followers;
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

  /** Runs `install`, compiles every object again, and then runs what `install` returned. No other change comes between. */
  recompile(install: () => () => void, inWorkers: () => Promise<void> | undefined): Promise<void> {
    return this.#queue.run(async () => {
      const retire = install();
      const { changed, swap } = await runInSlices(this.#rules.prepare(this.#rules.snapshot()));
      swap();
      retire();
      const report = (ref: ResourceRef): void => {
        const { refusal } = this.#rules.problemsOf(ref);
        if (refusal) this.#log.error(refusal.cause);
      };
      await Promise.all([inWorkers(), runInSlices(this.#announce(changed, report))]);
    });
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  async #apply(stored: readonly Change[], secrets: readonly SecretNews[]): Promise<void> {
    const update = { changes: await runInSlices(this.#withUsersOf(secrets, stored)), secrets };
    if (update.changes.length === 0) return;
    const { changed, isLarge, swap } = await runInSlices(this.#rules.prepare(update));
    const swapInWorkers = await this.#followers.prepare(update, isLarge);
    // With no pause between the two: a worker that starts gets either the old rules and the update, or the new rules.
    swap();
    await Promise.all([swapInWorkers?.(), runInSlices(this.#announce(changed, (ref) => this.#report(ref)))]);
  }

  /** An object whose secret has changed is compiled again, as it is. */
  *#withUsersOf(secrets: readonly SecretNews[], stored: readonly Change[]): Work<readonly Change[]> {
    const users = new Set<string>();
    for (const [reference] of secrets) yield* each(this.#secrets.usersOf(reference), (key) => users.add(key));
    if (users.size === 0) return stored;
    yield* each(stored, ({ key }) => users.delete(key));
    const changes = [...stored];
    yield* each(users, (key) => changes.push({ key, entry: this.#rules.catalog.at(key) }));
    return changes;
  }

  *#announce(changed: readonly ResourceRef[], report: (ref: ResourceRef) => void): Work {
    yield* this.#followers.follow(changed);
    yield* each(changed, report);
  }

  #report(ref: ResourceRef): void {
    const { refusal, warnings = [] } = this.#rules.problemsOf(ref);
    if (refusal) this.#log.error(refusal.cause);
    // No log level may hide that a plugin does not run.
    const level = this.#rules.faulty.skippingPlugins.has(keyOf(ref)) ? 'notice' : 'warn';
    for (const warning of warnings) this.#log[level](`${describeRef(ref)}: ${warning}`);
    this.#warnOfRivals(ref);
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
