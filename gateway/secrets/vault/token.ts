import { describeError } from '../../../src/errors.ts';
import { valueAt } from '../../../src/json.ts';
import type { Log } from '../../base/log.ts';
import type { OutboundClient } from '../../outbound/http-client.ts';
import { callVault, unexpected, type VaultAnswer, type VaultSettings } from './client.ts';
import { describeTrouble, type TokenTrouble } from './token-trouble.ts';

/** So two thirds of a token's life are left to outlast an outage in. */
const RENEWALS_PER_TTL = 3;
const SHORTEST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 3_600_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60_000;
/** Vault counts in whole seconds. */
const ROUNDING_MS = 1000;

interface Verdict {
  readonly trouble?: TokenTrouble;
  readonly warnings?: readonly string[];
  readonly waitMs: number;
}

const millisecondsAt = (json: unknown, ...path: string[]): number => (Number(valueAt(json, path)) || 0) * 1000;

/** Keeps one manager's token alive, and knows why when that cannot be done. */
export class VaultToken {
  trouble: TokenTrouble | undefined;
  /** Vault's, at the last renewal. */
  warnings: readonly string[] = [];
  readonly #client: OutboundClient;
  readonly #vault: VaultSettings;
  readonly #manager: string;
  readonly #log: Log;
  /** By `performance.now()`, since Vault's clock need not agree with ours. */
  #expiresAt: number | undefined;
  /** Absent while a check is on its way. */
  #timer: NodeJS.Timeout | undefined;
  #nextRefusalCheckAt = 0;
  #nextReminderAt = 0;
  #failures = 0;
  #hasToldOfMaxTtl = false;
  #isClosed = false;

  constructor(client: OutboundClient, vault: VaultSettings, manager: string, log: Log) {
    this.#client = client;
    this.#vault = vault;
    this.#manager = manager;
    this.#log = log;
    void this.#check();
  }

  /** A secret was refused, which may be the first sign that the token has been revoked. */
  noteRefusal(): void {
    if (!this.#timer || this.#isClosed || performance.now() < this.#nextRefusalCheckAt) return;
    this.#nextRefusalCheckAt = performance.now() + LONGEST_RETRY_MS;
    void this.#check();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  async #check(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const { trouble, warnings = [], waitMs } = await this.#renew().catch((error: unknown) => this.#afterFailure(error));
    if (this.#isClosed) return;
    if (trouble?.type !== 'unreachable') this.#failures = 0;
    this.#report(trouble, warnings);
    const boundedMs = Math.min(Math.max(waitMs, SHORTEST_WAIT_MS), LONGEST_WAIT_MS);
    this.#timer = setTimeout(() => void this.#check(), boundedMs).unref();
  }

  async #renew(): Promise<Verdict> {
    const lookup = await this.#call('GET', 'lookup-self', [200, 403]);
    if (this.#isClosed) return { waitMs: 0 };
    // A policy may allow renewing without looking up.
    const isKnown = lookup.status === 200;
    const { json } = lookup;
    if (isKnown) {
      if (valueAt(json, ['data', 'ttl']) === undefined) throw new Error("Vault's answer does not describe the token");
      if (!valueAt(json, ['data', 'expire_time']) && millisecondsAt(json, 'data', 'ttl') === 0) {
        this.#expiresAt = undefined;
        return { warnings: lookup.warnings, waitMs: LONGEST_WAIT_MS };
      }
      this.#expiresAt = performance.now() + millisecondsAt(json, 'data', 'ttl');
      if (valueAt(json, ['data', 'renewable']) !== true) return this.#ending('it is not renewable', lookup.warnings);
    }

    const askedAt = performance.now();
    const renewal = await this.#call('POST', 'renew-self', [200, 400, 403]);
    if (renewal.status === 400) {
      if (!isKnown) this.#expiresAt = undefined;
      return this.#ending(`Vault does not renew it (${renewal.errors.join('; ')})`);
    }
    if (renewal.status === 403) {
      if (isKnown) return this.#ending('its policy does not allow renewing it');
      // Before its time, only these words tell a dead token from a strict policy. Older versions of Vault lack them.
      const isDead = (this.#leftMs ?? Infinity) <= 0 || renewal.errors.some((error) => error.includes('invalid token'));
      return { trouble: { type: isDead ? 'dead' : 'forbidden' }, waitMs: LONGEST_RETRY_MS };
    }

    const ttlMs = millisecondsAt(renewal.json, 'auth', 'lease_duration');
    if (valueAt(renewal.json, ['auth', 'lease_duration']) === undefined) throw new Error("Vault's answer has no lease");
    this.#expiresAt = askedAt + ttlMs;
    const warnings = [...lookup.warnings, ...renewal.warnings];
    // No field says so: a shorter TTL may only mean that the token's role has been changed.
    if (warnings.some((warning) => warning.includes('max_ttl')))
      return this.#ending('it has reached its max TTL', warnings);
    if (isKnown) this.#tellOfMaxTtl(json);
    return { trouble: foreseenEnd(json), warnings, waitMs: ttlMs / RENEWALS_PER_TTL };
  }

  async #call(method: 'GET' | 'POST', action: string, verdicts: readonly number[]): Promise<VaultAnswer> {
    const answer = await callVault(this.#client, this.#vault, method, `auth/token/${action}`);
    if (!verdicts.includes(answer.status)) throw unexpected(answer);
    return answer;
  }

  /** It is looked at again on the way, since a policy or a limit can be changed, and once it is over. */
  #ending(cause: string, warnings?: readonly string[]): Verdict {
    const leftMs = this.#leftMs;
    const waitMs = Math.max((leftMs ?? Infinity) / 2, ROUNDING_MS);
    return { trouble: { type: 'ending', cause, expiresAt: this.#expiresAt }, warnings, waitMs };
  }

  #afterFailure(error: unknown): Verdict {
    const backOffMs = Math.min(FIRST_RETRY_MS * 2 ** this.#failures++, LONGEST_RETRY_MS);
    const leftMs = this.#leftMs ?? 0;
    return {
      trouble: { type: 'unreachable', cause: describeError(error), expiresAt: this.#expiresAt },
      waitMs: leftMs > 0 ? Math.min(backOffMs, leftMs / RENEWALS_PER_TTL) : backOffMs,
    };
  }

  get #leftMs(): number | undefined {
    return this.#expiresAt === undefined ? undefined : this.#expiresAt - performance.now();
  }

  /** Vault does not say when that is until one TTL before it. A role may have a period that the token does not show. */
  #tellOfMaxTtl(lookup: unknown): void {
    if (
      this.#hasToldOfMaxTtl ||
      ['period', 'role', 'explicit_max_ttl'].some((field) => valueAt(lookup, ['data', field]))
    )
      return;
    this.#hasToldOfMaxTtl = true;
    this.#log.warn(
      'the Vault token is not periodic, so renewing keeps it only until its max TTL: 32 days from its creation unless Vault is set otherwise',
      { manager: this.#manager },
    );
  }

  /** Trouble is logged when it begins, and then once an hour. */
  #report(trouble: TokenTrouble | undefined, warnings: readonly string[]): void {
    const manager = this.#manager;
    const isNew = trouble?.type !== this.trouble?.type;
    if (trouble && (isNew || performance.now() > this.#nextReminderAt)) {
      this.#nextReminderAt = performance.now() + LONGEST_WAIT_MS;
      const { severity, problem, fix } = describeTrouble(trouble);
      this.#log[severity === 'error' ? 'error' : 'warn'](`the Vault token ${problem}`, { manager, fix });
    } else if (isNew) this.#log.info('the Vault token is in order again', { manager });
    // Their figures change from one renewal to the next.
    const kindOf = (warning: string): string => warning.replace(/"[^"]*"/g, '');
    for (const warning of warnings)
      if (!this.warnings.map(kindOf).includes(kindOf(warning))) this.#log.warn('Vault warns', { manager, warning });
    this.trouble = trouble;
    this.warnings = warnings;
  }
}

/** What a token that was renewed in full says of its own end. */
function foreseenEnd(lookup: unknown): TokenTrouble | undefined {
  const uses = Number(valueAt(lookup, ['data', 'num_uses']));
  if (uses > 0) return { type: 'ending', cause: `it is good for only ${uses} more calls` };
  const maxTtlMs = millisecondsAt(lookup, 'data', 'explicit_max_ttl');
  if (maxTtlMs === 0) return undefined;
  const leftMs = millisecondsAt(lookup, 'data', 'creation_time') + maxTtlMs - Date.now();
  return { type: 'ending', cause: 'it has an explicit max TTL', expiresAt: performance.now() + leftMs };
}
