// From Kubernetes objects to gateway rules. It does no I/O, and the same objects give the same rules in any order.
// Each translation notes what it read, so that a change redoes only those that rest on it.
import { hash } from 'node:crypto';
import { canonicalJson, type Path } from '../../src/json.ts';
import { keyOf, type Rule } from '../../src/resources/keys.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import { SetMap } from '../base/set-map.ts';
import { withoutNulls } from './fields.ts';
import { ObjectIndex } from './object-index.ts';
import { type KubeObject, keyOfObject, objectKey } from './objects.ts';
import { DEFAULT_OPTIONS, type TranslatorOptions } from './options.ts';
import type { Backend } from './translate/backend-ref.ts';
import { type Note, Scope, type Surroundings } from './translate/scope.ts';
import { isOfAnotherClass, isShared, isSource, translateSource } from './translate/sources.ts';
import { translateBackend } from './translate/upstream.ts';

export interface WantedRule extends Rule {
  /** The keys of the rules that must be on the gateway, as wanted, before this one is written. */
  readonly needs: readonly string[];
}

export interface Report {
  readonly object: KubeObject;
  readonly errors: readonly Note[];
  readonly warnings: readonly Note[];
  /** Its own rules, and the upstreams that it uses or configures. */
  readonly ruleKeys: readonly string[];
}

export interface Changes {
  /** The keys of the rules that are new, changed or gone. */
  readonly rules: Set<string>;
  /** The keys of the objects whose reports may be. */
  readonly reports: Set<string>;
  holdsChanged: boolean;
}

/** A translation goes by its object's key or, for a backend, by its upstream's. */
export class Translator {
  readonly #options: TranslatorOptions;
  readonly #objects = new ObjectIndex();
  readonly #scopes = new Map<string, Scope>();
  /** The objects that are this controller's. */
  readonly #served = new Set<string>();
  readonly #stale = new Set<string>();
  /** From search terms to translations. */
  readonly #readers = new SetMap<string, string>();
  /** From upstreams to the objects that use them. */
  readonly #users = new SetMap<string, string>();
  /** From rules to translations. */
  readonly #makers = new Map<string, string>();
  readonly #holders = new Set<Scope>();
  /** By digest of the rule. */
  readonly #refusals = new Map<string, { readonly maker: string; readonly notes: readonly Note[] }>();
  readonly #surroundings: Surroundings;

  constructor(options: TranslatorOptions = DEFAULT_OPTIONS) {
    this.#options = options;
    this.#surroundings = {
      owner: options.owner,
      search: (term) => this.#objects.search(term),
      isSound: (key) => this.#scopes.get(key)?.errors.length === 0,
      refusalOf: (rule) => (this.#refusals.size > 0 ? this.#refusals.get(digestOf(rule))?.notes : undefined),
    };
  }

  set(object: KubeObject): void {
    this.#replace(object, isOfAnotherClass(object, this.#options) ? undefined : withoutNulls(object));
  }

  delete(object: KubeObject): void {
    this.#replace(object, undefined);
  }

  /** Translates what the changes since the last call touch. */
  refresh(): Changes {
    const changes: Changes = { rules: new Set(), reports: new Set(), holdsChanged: false };
    const isSharedKey = (key: string): boolean => {
      const kind = this.#objects.get(key)?.kind;
      return kind !== undefined && isShared(kind);
    };
    for (const key of [...this.#stale].filter(isSharedKey)) {
      this.#translateObject(key, changes);
      this.#touch(key);
    }
    for (const key of [...this.#stale]) if (!isUpstreamKey(key)) this.#translateObject(key, changes);
    for (const key of [...this.#stale]) this.#translateBackend(key, changes);
    return changes;
  }

  rule(key: string): WantedRule | undefined {
    return this.#makerOf(key)?.rules.get(key);
  }

  *rules(): Iterable<WantedRule> {
    for (const scope of this.#scopes.values()) yield* scope.rules.values();
  }

  /** Nothing for an object of another class, or of a kind that asks nothing of the gateway. */
  report(key: string): Report | undefined {
    const [object, scope] = [this.#objects.get(key), this.#scopes.get(key)];
    if (!object || !scope || !this.#served.has(key)) return undefined;
    const configured = [...this.#readers.get(key)].filter(isUpstreamKey);
    const notes = (list: 'errors' | 'warnings'): Note[] => {
      const from = (upstream: string, path: Path): Note[] =>
        (this.#scopes.get(upstream)?.[list] ?? []).map(({ message }) => ({ path, message }));
      const all = [
        ...scope[list],
        ...[...scope.backends].flatMap(([upstream, { at }]) => from(upstream, at)),
        // What else is wrong with an upstream is for its routes to say.
        ...configured.flatMap((upstream) => (this.#scopes.get(upstream)?.wasRefused ? from(upstream, ['spec']) : [])),
      ];
      return [...new Map(all.map((note) => [formatProblem(note), note])).values()];
    };
    const ruleKeys = [...new Set([...scope.rules.keys(), ...scope.backends.keys(), ...configured])];
    return { object, errors: notes('errors'), warnings: notes('warnings'), ruleKeys };
  }

  *reports(): Iterable<Report> {
    for (const key of this.#served) {
      const report = this.report(key);
      if (report) yield report;
    }
  }

  /** The keys of the objects that a rule is for. */
  sourcesOf(ruleKey: string): string[] {
    const maker = this.#makers.get(ruleKey);
    if (maker !== ruleKey) return maker === undefined ? [] : [maker];
    const { namespace, name } = (this.#scopes.get(ruleKey) as Scope).subject;
    const settings = objectKey('ApisixUpstream', namespace, name);
    return [...new Set([...this.#users.get(ruleKey), ...(this.#served.has(settings) ? [settings] : [])])];
  }

  /** Turns a note on a field of a rule into one on an object's field. */
  blame(ruleKey: string, note: Note): { source: string; note: Note } | undefined {
    const [scope, sources] = [this.#makerOf(ruleKey), this.sourcesOf(ruleKey)];
    const [draft, source] = [scope?.rules.get(ruleKey), sources.at(-1)];
    if (!scope || !draft || source === undefined) return undefined;
    const { path, message } = scope.blame(draft, note);
    const backendAt = this.#scopes.get(source)?.backends.get(ruleKey)?.at ?? ['spec'];
    return { source, note: { path: isUpstreamKey(ruleKey) ? backendAt : path, message } };
  }

  /** The gateway will not take this very value. The next `refresh` falls back to what is safe, and reports it. */
  refuse(rule: Rule, notes: readonly Note[]): void {
    const maker = this.#makers.get(keyOf(rule));
    if (maker === undefined) return;
    this.#refusals.set(digestOf(rule), { maker, notes });
    this.#stale.add(maker);
  }

  forgetRefusals(): void {
    for (const { maker } of this.#refusals.values()) this.#stale.add(maker);
    this.#refusals.clear();
  }

  /** Whether the gateway is to keep this rule, though it is not wanted: the last good one of a broken object. */
  isHeld(ruleKey: string): boolean {
    return [...this.#holders].some(({ holds }) => holds.some((start) => ruleKey.startsWith(start)));
  }

  #replace(named: KubeObject, object: KubeObject | undefined): void {
    const key = keyOfObject(named);
    for (const term of this.#objects.replace(key, object)) this.#touch(term);
    if (isSource(named.kind)) this.#stale.add(key);
  }

  #touch(term: string): void {
    for (const reader of this.#readers.get(term)) this.#stale.add(reader);
  }

  #makerOf(ruleKey: string): Scope | undefined {
    return this.#scopes.get(this.#makers.get(ruleKey) ?? '');
  }

  #translateObject(key: string, changes: Changes): void {
    const object = this.#objects.get(key);
    const { name = '', namespace } = object?.metadata ?? {};
    const scope = object && new Scope({ kind: object.kind, namespace, name }, this.#surroundings);
    if (object && scope && translateSource(scope, object, this.#options)) this.#served.add(key);
    else this.#served.delete(key);

    const before = [...(this.#scopes.get(key)?.backends.keys() ?? [])];
    const after = [...(scope?.backends.keys() ?? [])];
    for (const upstream of before) this.#users.delete(upstream, key);
    for (const upstream of after) this.#users.add(upstream, key);
    for (const upstream of [...before, ...after])
      if (this.#scopes.has(upstream) !== this.#users.get(upstream).size > 0) this.#stale.add(upstream);
    this.#install(key, scope, changes);
    changes.reports.add(key);
  }

  #translateBackend(key: string, changes: Changes): void {
    const [user] = this.#users.get(key);
    const backend: Backend | undefined =
      user === undefined ? undefined : this.#scopes.get(user)?.backends.get(key)?.backend;
    const kind = backend?.port === undefined ? 'ApisixUpstream' : 'Service';
    const scope = backend && new Scope({ kind, namespace: backend.namespace, name: backend.name }, this.#surroundings);
    if (backend && scope) translateBackend(scope, backend);
    const notesOf = (each: Scope | undefined): string => JSON.stringify([each?.errors, each?.warnings]);
    const isNews = notesOf(scope) !== notesOf(this.#scopes.get(key));
    if (isNews) for (const source of this.sourcesOf(key)) changes.reports.add(source);
    this.#install(key, scope, changes);
    if (isNews) for (const source of this.sourcesOf(key)) changes.reports.add(source);
  }

  #install(key: string, scope: Scope | undefined, changes: Changes): void {
    const old = this.#scopes.get(key);
    for (const term of old?.reads ?? []) this.#readers.delete(term, key);
    for (const term of scope?.reads ?? []) this.#readers.add(term, key);
    for (const ruleKey of new Set([...(old?.rules.keys() ?? []), ...(scope?.rules.keys() ?? [])])) {
      const [was, is] = [old, scope].map((each) => each?.rules.get(ruleKey));
      if (is) this.#makers.set(ruleKey, key);
      else this.#makers.delete(ruleKey);
      if (!was || !is || JSON.stringify(was.value) !== JSON.stringify(is.value)) changes.rules.add(ruleKey);
    }
    changes.holdsChanged ||= String(old?.holds ?? '') !== String(scope?.holds ?? '');
    if (old) this.#holders.delete(old);
    if (scope?.holds.length) this.#holders.add(scope);
    if (scope) this.#scopes.set(key, scope);
    else this.#scopes.delete(key);
    this.#stale.delete(key);
  }
}

const isUpstreamKey = (key: string): boolean => key.startsWith(keyOf({ kind: 'upstream', id: '' }));
const digestOf = (rule: Rule): string => hash('sha256', keyOf(rule) + canonicalJson(rule.value));
