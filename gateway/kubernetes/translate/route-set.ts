// The routes of one object. One with an error keeps its place and answers 503: were it dropped, or left as it was,
// its requests could be served without the protection that it asks for.
import type { JsonObject, Path } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import type { KindName } from '../../../src/resources/kinds.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { type KubeObject, keyOfObject } from '../objects.ts';
import { ruleName } from '../ownership.ts';
import { type Annotations, readAnnotations } from './annotations.ts';
import type { Backend } from './backend-ref.ts';
import { type Draft, startsWith } from './draft.ts';
import { findPluginConfig, type Shared, sharedPlugins } from './plugins.ts';
import type { Scope } from './scope.ts';

export interface Match {
  /** Its `uris`, `hosts` and `priority`. */
  readonly place: JsonObject;
  /** The route's other conditions, each with the field that it comes from. */
  readonly conditions: readonly (readonly [field: string, value: unknown, at: Path])[];
  /** False if a condition could not be read, so that the match is wider than what was meant. */
  readonly isWhole: boolean;
}

export interface RoutePlan {
  /** What tells it from the object's other routes. */
  readonly words: readonly (string | number)[];
  readonly at: Path;
  /** Nothing if there is no telling which requests it is for. */
  readonly match: Match | undefined;
  /** Whether it has anything of its own that may keep somebody out. */
  readonly isGuarded: boolean;
  /** Adds the destination and the plugins. It is called only if the entry fits its schema, and may throw. */
  fill(draft: Draft): void;
}

export class RouteSet {
  readonly annotations: Annotations;
  readonly #scope: Scope;
  readonly #uses = new Map<string, number>();
  /** An error outside the entries may be a protection that was meant for all of them. */
  readonly #isAllBroken: boolean;

  /** The object's shape is checked by now. `parts` are the paths of what fails alone. */
  constructor(scope: Scope, object: KubeObject, parts: readonly Path[]) {
    this.#scope = scope;
    this.annotations = readAnnotations(scope, object);
    this.#isAllBroken = scope.errors.some(({ path }) => !parts.some((part) => startsWith(path, part)));
  }

  /** With what the annotations say of backends. */
  annotated(backend: Backend): Backend {
    const { serviceNamespace = backend.namespace, upstreamFields } = this.annotations;
    return { ...backend, namespace: serviceNamespace, overrides: upstreamFields };
  }

  /** An annotation's plugin replaces a shared one, which its writer may not know. */
  inherit(draft: Draft, shared: Shared, at: Path): void {
    for (const theirs of sharedPlugins(shared)) {
      const own = this.annotations.plugins.find(({ name }) => name === theirs.name);
      if (!own) continue;
      const message = `replaces the ${own.name} of ${keyOfObject(shared.object)}`;
      const lost = ['whitelist', 'blacklist'].find((list) => theirs.conf[list] && !own.conf[list]);
      if (lost) throw invalid(own.at, `${message}, whose \`${lost}\` would not hold; keep one of the two`);
      this.#scope.warn(own.at, message);
    }
    draft.set(`${shared.ref.kind}_id`, draft.need(shared.ref), at);
  }

  add({ words, at, match, isGuarded, fill }: RoutePlan): void {
    if (!match) return;
    const scope = this.#scope;
    const ref = this.#refFor('route', words);
    const name = ruleName(scope.subject.namespace, scope.subject.name, ...words);
    const start = (conditions: Match['conditions'], more: JsonObject = {}): Draft => {
      const draft = scope.draft(ref, at, { name, ...match.place, ...more });
      for (const condition of conditions) draft.set(...condition);
      return draft;
    };
    const closed = { desc: `Refuses its requests until its ${scope.subject.kind} is mended`, plugins: {} };
    const { plugins, pluginConfig } = this.annotations;
    // Refusing more than was meant takes requests from sound routes, which only a protection is worth.
    const mayWiden = isGuarded || this.#isAllBroken || plugins.length > 0 || pluginConfig !== undefined;
    scope.emit(
      this.#complete(at, () => {
        const draft = start(match.conditions);
        this.#annotate(draft, at);
        fill(draft);
        return draft;
      }),
      match.isWhole || mayWiden ? start(match.conditions, closed) : undefined,
      mayWiden ? start([], closed) : undefined,
    );
  }

  addStream(words: RoutePlan['words'], at: Path, match: JsonObject, fill: RoutePlan['fill']): void {
    const ref = this.#refFor('stream_route', words);
    this.#scope.emit(
      this.#complete(at, () => {
        const draft = this.#scope.draft(ref, at, match);
        const { plugins, pluginConfig } = this.annotations;
        const unmet = pluginConfig ?? plugins.find(({ name }) => /-(auth|rbac)$/.test(name));
        if (unmet) throw invalid(unmet.at, 'cannot protect a stream; give the streams an ApisixRoute of their own');
        // Of the others, only this one means anything for a connection.
        draft.addPlugins(plugins.filter(({ name }) => name === 'ip-restriction'));
        fill(draft);
        return draft;
      }),
      this.#scope.draft(ref, at, { ...match, upstream: { nodes: [] } }),
    );
  }

  #complete(at: Path, build: () => Draft): Draft | undefined {
    return this.#isAllBroken || this.#scope.hasErrorIn(at) ? undefined : this.#scope.attempt(at, build);
  }

  #annotate(draft: Draft, at: Path): void {
    const { plugins, pluginConfig, websocket, timeout } = this.annotations;
    draft.addPlugins(plugins);
    draft.set('enable_websocket', websocket || undefined, at);
    draft.set('timeout', timeout, at);
    if (pluginConfig) this.inherit(draft, findPluginConfig(this.#scope, pluginConfig), pluginConfig.at);
  }

  #refFor(kind: KindName, words: RoutePlan['words']): ResourceRef {
    const key = JSON.stringify([kind, words]);
    const use = (this.#uses.get(key) ?? 0) + 1;
    this.#uses.set(key, use);
    return this.#scope.refFor(kind, use === 1 ? words : [...words, use]);
  }
}
