import { inSlices } from '../../base/time-slices.ts';
import { keyOfObject } from '../objects.ts';
import type { Report, Translator } from '../translator.ts';
import type { GatewayLink } from './gateway-link.ts';
import type { Outcome } from './rule-syncer.ts';
import { type Failure, type Verdict, verdictOn } from './verdict.ts';

/** Without a verdict, the object is gone or no longer this controller's. */
export type VerdictSink = (objectKey: string, verdict: Verdict | undefined) => void;

/** Turns what became of rules into verdicts on the objects that they came from. */
export class Progress {
  readonly #translator: Translator;
  readonly #gateway: GatewayLink;
  readonly #tell: VerdictSink;
  readonly #failures = new Map<string, Failure>();
  /** The objects whose verdict may have changed, and whether one of their rules was written. */
  readonly #touched = new Map<string, boolean>();

  constructor(translator: Translator, gateway: GatewayLink, tell: VerdictSink) {
    this.#translator = translator;
    this.#gateway = gateway;
    this.#tell = tell;
  }

  /** Without an outcome, the rule is yet to be tried. */
  note(ruleKey: string, outcome?: Outcome): void {
    this.#failures.delete(ruleKey);
    this.touch(this.#translator.sourcesOf(ruleKey), outcome === 'changed');
  }

  /** Says whether that is news. */
  fail(ruleKey: string, failure: Failure): boolean {
    const before = this.#failures.get(ruleKey);
    this.note(ruleKey);
    this.#failures.set(ruleKey, failure);
    return before?.message !== failure.message;
  }

  touch(objectKeys: Iterable<string>, wasWritten = false): void {
    for (const key of objectKeys) this.#touched.set(key, wasWritten || (this.#touched.get(key) ?? false));
  }

  touchAll(): void {
    this.touch([...this.#translator.reports()].map(({ object }) => keyOfObject(object)));
  }

  /** An object with a rule that is yet to be tried keeps its verdict, unless there is an `outage` to blame. */
  async report(outage?: Failure): Promise<void> {
    for await (const [, [key, wasWritten]] of inSlices([...this.#touched])) {
      const report = this.#translator.report(key);
      const failures = report && this.#failuresOf(report, outage);
      if (report && !failures) continue;
      this.#touched.delete(key);
      this.#tell(key, report && failures && verdictOn(report, failures, wasWritten));
    }
  }

  #failuresOf({ ruleKeys }: Report, outage: Failure | undefined): Failure[] | undefined {
    const behind = ruleKeys.flatMap((key) => {
      const rule = this.#translator.rule(key);
      return rule && !this.#gateway.has(rule) ? [[key, ...rule.needs]] : [];
    });
    const failures = behind.map((keys) => outage ?? keys.map((key) => this.#failures.get(key)).find(Boolean));
    return failures.every((failure) => failure !== undefined) ? failures : undefined;
  }
}
