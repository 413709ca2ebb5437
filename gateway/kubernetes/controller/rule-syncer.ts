import { AdminApiError } from '../../../src/client/transport.ts';
import { describeError, GwError } from '../../../src/errors.ts';
import { describeKey, describeRef, keyOf, parseKey, type Rule } from '../../../src/resources/keys.ts';
import type { Problem } from '../../../src/schema/types.ts';
import type { Log } from '../../base/log.ts';
import { gatewayNote } from '../gateway-note.ts';
import type { KubeObject } from '../objects.ts';
import type { Translator, WantedRule } from '../translator.ts';
import type { GatewayLink } from './gateway-link.ts';
import { redact } from './redaction.ts';

/** `waiting` is for another rule, and `refused` for what the translator puts in its place. */
export type Outcome = 'unchanged' | 'changed' | 'waiting' | 'refused';

export interface SyncerParts {
  readonly translator: Translator;
  readonly log: Log;
  secrets(): KubeObject[];
}

/** Brings one rule in line. What it throws is worth another try. */
export class RuleSyncer {
  readonly #gateway: GatewayLink;
  readonly #parts: SyncerParts;

  constructor(gateway: GatewayLink, parts: SyncerParts) {
    this.#gateway = gateway;
    this.#parts = parts;
  }

  async write(rule: WantedRule): Promise<Outcome> {
    if (this.#gateway.has(rule)) return 'unchanged';
    if (!rule.needs.every((key) => this.#isInSync(key))) return 'waiting';
    try {
      const warnings = await this.#gateway.write(rule).catch(async (error: unknown) => {
        if (!isAnswer(error, 412)) throw error;
        await this.#gateway.read(rule);
        return this.#gateway.write(rule);
      });
      if (!warnings) return 'unchanged';
      const { log } = this.#parts;
      log.info(`wrote ${describeRef(rule)}`);
      for (const warning of warnings) log.warn(`${describeRef(rule)}: ${this.#redact(warning, rule)}`);
      return 'changed';
    } catch (error) {
      if (isAnswer(error, 400, 413)) return this.#refuse(rule, error);
      throw isAnswer(error) ? new AdminApiError(error.status, this.#redact(describeError(error), rule)) : error;
    }
  }

  async prune(key: string): Promise<Outcome> {
    const { translator, log } = this.#parts;
    const rule = this.#gateway.live.get(key);
    if (!rule || !this.#gateway.owns(rule) || translator.rule(key) || translator.isHeld(key)) return 'unchanged';
    if (this.#gateway.live.isInUse(key)) return 'waiting';
    if (await this.#gateway.delete(rule)) log.info(`deleted ${describeRef(rule)}`);
    return 'changed';
  }

  #isInSync(key: string): boolean {
    const wanted = this.#parts.translator.rule(key);
    return wanted ? this.#gateway.has(wanted) : this.#gateway.owns(this.#gateway.live.get(key));
  }

  async #refuse(rule: WantedRule, error: AdminApiError): Promise<Outcome> {
    // A gateway that lost an upstream refuses a route that has nothing wrong with it.
    for (const key of rule.needs) {
      const ref = parseKey(key);
      if (ref) await this.#gateway.read(ref);
      if (!this.#isInSync(key)) throw new GwError('RULES_LOST', `the gateway no longer has ${describeKey(key)}`);
    }
    const found = await this.#gateway.problemsOf(rule);
    const problems: Problem[] = found?.length ? found.map(gatewayNote) : [{ path: [], message: error.message }];
    const shown = problems.map(({ path, message }) => ({ path, message: this.#redact(message, rule) }));
    this.#parts.translator.refuse(rule, shown);
    return 'refused';
  }

  #redact(text: string, rule: Rule): string {
    const { translator, secrets } = this.#parts;
    const sources = translator.sourcesOf(keyOf(rule));
    const namespaces = new Set(sources.map((key) => translator.report(key)?.object.metadata.namespace));
    const nearby = secrets().filter(({ metadata }) => namespaces.has(metadata.namespace));
    return redact(text, rule, this.#gateway.plugins, nearby);
  }
}

/** With no `statuses`, any will do. */
function isAnswer(error: unknown, ...statuses: number[]): error is AdminApiError {
  return error instanceof AdminApiError && (statuses.length === 0 || statuses.includes(error.status));
}
