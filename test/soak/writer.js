import { setTimeout as sleep } from 'node:timers/promises';
import { examples } from './replies.js';
import { consumerWith, PROTECTED, PROTECTIONS } from './rules.js';

const PAUSE_MS = 100;
const LEDGER_ROUTES = 100;
const LEAST_A_MINUTE = 50;
const ABSENT = 'absent';

/** Changes one gateway's rules, and keeps a ledger of what it was promised. */
export class Writer {
  /** A key that an acknowledged write has replaced. */
  revokedKey = 'never-given';
  #currentKey = 'never-given';
  /** By path: the last acknowledged version, and any later ones whose fate is unknown. */
  #possible = new Map();
  #lost = [];
  #acknowledged = 0;
  #version = 0;
  #gateway;
  #rules;
  #random;

  constructor(gateway, rules, random) {
    this.#gateway = gateway;
    this.#rules = rules;
    this.#random = random;
  }

  async writeDuring(run) {
    for (; !run.isOver(); await sleep(PAUSE_MS)) {
      await this.#writeLedgerRoute();
      await this.#random.pick([this.#moveProtection, this.#rotateKey, this.#rewriteObject]).call(this);
    }
  }

  async report(check, minutes) {
    for (const path of this.#possible.keys()) if (!(await this.#verify(path))) this.#lost.push(`${path} is unreadable`);
    check(
      'acknowledged writes are kept',
      this.#lost.length === 0 && this.#acknowledged >= LEAST_A_MINUTE * minutes,
      `${this.#acknowledged} acknowledged, ${this.#lost.length} lost${examples(this.#lost)}`,
    );
  }

  /** Returns whether the gateway answered. */
  async #verify(path) {
    const { ok, status, body } = await this.#gateway.admin('GET', path);
    if (!ok && status !== 404) return false;
    const [found, possible] = [ok ? body.value.desc : ABSENT, this.#possible.get(path) ?? [ABSENT]];
    if (!possible.includes(found)) this.#lost.push(`${path} is ${found}, not ${possible.join(' or ')}`);
    return true;
  }

  async #writeLedgerRoute() {
    const path = `routes/ledger-${this.#random.below(LEDGER_ROUTES)}`;
    const desc = this.#random.below(5) === 0 ? ABSENT : `version ${++this.#version}`;
    // Read first, since a write would cover up the loss of the one before.
    if (!(await this.#verify(path))) return;
    const { ok } = await (desc === ABSENT
      ? this.#gateway.admin('DELETE', path)
      : this.#gateway.admin('PUT', path, { uri: `/${path}/${this.#version}/*`, desc, upstream_id: 'echo' }));
    this.#possible.set(path, ok ? [desc] : [...(this.#possible.get(path) ?? [ABSENT]), desc]);
    if (ok) this.#acknowledged++;
  }

  #moveProtection() {
    const name = this.#random.pick(PROTECTED);
    return this.#gateway.admin(
      'PUT',
      `routes/${name}`,
      this.#rules.protectedRoute(name, this.#random.pick(PROTECTIONS)),
    );
  }

  async #rotateKey() {
    const key = `rotated-${++this.#version}`;
    const { ok } = await this.#gateway.admin('PUT', 'consumers/rotating', consumerWith('rotating', key));
    if (ok) [this.revokedKey, this.#currentKey] = [this.#currentKey, key];
  }

  #rewriteObject() {
    return this.#gateway.admin('PUT', ...this.#random.pick(Object.entries(this.#rules.objects)));
  }
}
