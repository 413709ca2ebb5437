import type { AdminClient } from '../client/admin-client.ts';
import { EditsRefused, type LiveRule, type RuleProblem } from '../insight/apply.ts';
import type { Rule } from '../resources/keys.ts';
import type { Plugins } from '../resources/object-schema.ts';
import type { Selector } from '../resources/selector.ts';
import { makePlan, type Plan, type Step } from './plan.ts';
import { applyStepwise, checkSteps } from './stepwise.ts';

type OnProgress = (done: number) => void;

/** Gets one gateway from the rules that it has now to others: in one revision on gw, and step by step elsewhere. */
export class Deployment {
  readonly plugins: Plugins;
  readonly live: readonly LiveRule[];
  readonly isAtomic: boolean;
  readonly #client: AdminClient;

  private constructor(client: AdminClient, plugins: Plugins, live: readonly LiveRule[], isAtomic: boolean) {
    this.#client = client;
    this.plugins = plugins;
    this.live = live;
    this.isAtomic = isAtomic;
  }

  static async of(client: AdminClient): Promise<Deployment> {
    const plugins = await client.plugins();
    const { rules, takesBatches } = await client.rules.all();
    return new Deployment(client, plugins, rules, takesBatches);
  }

  plan(wanted: readonly Rule[], prune?: Selector): Plan {
    return makePlan(wanted, this.live, this.plugins, prune);
  }

  /** Changes nothing. Throws EditsRefused with every problem, and otherwise returns the warnings. */
  async check({ steps, problems }: Plan, onProgress?: OnProgress): Promise<readonly RuleProblem[]> {
    if (problems.length > 0) throw new EditsRefused(problems);
    if (this.isAtomic) return (await this.#client.rules.apply(editsOf(steps), { dryRun: true, onProgress })).warnings;
    const found = checkSteps(steps, this.live, this.plugins);
    if (found.length > 0) throw new EditsRefused(found);
    return [];
  }

  /** Only step by step can it be stopped by `signal`, or throw PartlyApplied. */
  async apply({ steps }: Plan, onProgress: OnProgress = () => {}, signal?: AbortSignal): Promise<void> {
    if (this.isAtomic) await this.#client.rules.apply(editsOf(steps), { onProgress });
    else await applyStepwise(this.#client, steps, onProgress, signal);
  }
}

function editsOf(steps: readonly Step[]) {
  return steps.map(({ current: _, ...edit }) => edit);
}
