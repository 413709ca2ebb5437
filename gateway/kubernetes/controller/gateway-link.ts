import { AdminClient } from '../../../src/client/admin-client.ts';
import { putCall } from '../../../src/client/calls.ts';
import { ruleOf } from '../../../src/client/resource-client.ts';
import type { Target } from '../../../src/client/target.ts';
import { completed, makePlan } from '../../../src/declarative/plan.ts';
import { GwError } from '../../../src/errors.ts';
import { EditsRefused, type LiveRule, type RuleProblem } from '../../../src/insight/apply.ts';
import { keyOf, type ResourceRef, type Rule } from '../../../src/resources/keys.ts';
import type { Plugins } from '../../../src/resources/object-schema.ts';
import { inSlices } from '../../base/time-slices.ts';
import { isOwned, RULE_KINDS } from '../ownership.ts';
import { LiveRules } from './live-rules.ts';
import type { Metrics } from './metrics.ts';
import type { Term } from './term.ts';

/** The Admin API for the length of one term. It changes only the owner's rules, and only where they differ. */
export class GatewayLink {
  readonly live = new LiveRules();
  plugins: Plugins = {};
  readonly #client: AdminClient;
  readonly #owner: string;
  readonly #term: Term;
  readonly #metrics: Metrics;
  #isGw = false;

  constructor(target: Target, owner: string, term: Term, metrics: Metrics) {
    this.#client = new AdminClient(target);
    this.#owner = owner;
    this.#term = term;
    this.#metrics = metrics;
    // Closing cuts the calls that are in flight.
    term.signal.addEventListener('abort', () => void this.#client.close());
  }

  async readAll(): Promise<void> {
    this.plugins = await this.#client.plugins();
    const { rules, takesBatches } = await this.#client.rules.all(RULE_KINDS);
    this.#isGw = takesBatches;
    const listed = new Set(rules.map(keyOf));
    for (const key of [...this.live.all()].map(keyOf)) if (!listed.has(key)) this.live.set(key, undefined);
    for await (const [, rule] of inSlices(rules)) this.live.set(keyOf(rule), rule);
  }

  async read(ref: ResourceRef): Promise<LiveRule | undefined> {
    const rule = await this.#client.resource(ref.kind).rule(ref.id);
    this.live.set(keyOf(ref), rule);
    return rule;
  }

  /** Throws if the Admin API cannot be used at all. */
  async ping(): Promise<void> {
    await this.#client.status();
  }

  owns(rule: Rule | undefined): boolean {
    return rule !== undefined && isOwned(rule, this.#owner);
  }

  has(wanted: Rule): boolean {
    if (this.live.isKnownToMatch(wanted)) return true;
    const current = this.live.get(keyOf(wanted));
    if (!current || !this.owns(current)) return false;
    const isSame = makePlan([this.#asTaken(wanted)], [current], this.plugins).steps.length === 0;
    if (isSame) this.live.noteMatch(wanted);
    return isSame;
  }

  /** Gives the gateway's warnings, or nothing if there was no need to write. */
  async write(wanted: Rule): Promise<readonly string[] | undefined> {
    let current = this.live.get(keyOf(wanted));
    // APISIX ignores the conditions below, and another's rule may have gone.
    if (!this.#isGw || (current && !this.owns(current))) current = await this.read(wanted);
    if (current && !this.owns(current)) {
      throw new GwError('NOT_OWNED', 'the gateway has one with this id that is not this controller’s.', {
        fix: 'Delete that one, or rename this object.',
      });
    }
    if (this.has(wanted)) return undefined;
    const { value } = completed(wanted, this.#asTaken(wanted).value, current?.value, this.plugins);
    const condition: Record<string, string> = current
      ? { 'If-Match': `"${current.modifiedIndex}"` }
      : { 'If-None-Match': '*' };
    const call = putCall(wanted, value, this.#isGw ? condition : undefined);
    const item = await this.#change('put', () => this.#client.resource(wanted.kind).send(call));
    this.live.set(keyOf(wanted), { ...ruleOf(wanted.kind, item), id: wanted.id });
    this.live.noteMatch(wanted);
    return item.warnings ?? [];
  }

  /** Says whether there was a rule of the owner's to delete. */
  async delete(ref: ResourceRef): Promise<boolean> {
    if (!this.owns(await this.read(ref))) return false;
    await this.#change('delete', () => this.#client.resource(ref.kind).delete(ref.id));
    this.live.set(keyOf(ref), undefined);
    return true;
  }

  /** The fields that gw finds wrong in a rule. Another server does not tell. */
  async problemsOf({ kind, id, value }: Rule): Promise<readonly RuleProblem[] | undefined> {
    if (!this.#isGw) return undefined;
    return this.#client.rules.apply([{ kind, id, value }], { dryRun: true }).then(
      () => [],
      (error: unknown) => (error instanceof EditsRefused ? error.problems : undefined),
    );
  }

  async #change<T>(operation: string, call: () => Promise<T>): Promise<T> {
    if (this.#term.isOver) throw new GwError('CANCELLED', 'this controller no longer leads');
    let result = 'failed';
    try {
      const answer = await call();
      result = 'done';
      return answer;
    } finally {
      this.#metrics.count('adminWrites', { operation, result });
    }
  }

  /** APISIX may take no labels on a global rule. */
  #asTaken(rule: Rule): Rule {
    if (this.#isGw || rule.kind !== 'global_rule') return rule;
    const { labels: _, ...value } = rule.value;
    return { ...rule, value };
  }
}
