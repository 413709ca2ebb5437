import { describeError } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kindNames, type Resources } from '../../src/resources/kinds.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import type { ResourceClaims } from '../base/shared-resources.ts';
import { each, type Work } from '../base/time-slices.ts';
import type { PluginSet } from '../pipeline/chain.ts';
import type { Refusal } from '../pipeline/rule-view.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import type { StoredObject } from './catalog.ts';
import type { Compiled } from './compile-object.ts';
import { type CompileEnvironment, CompileScope } from './compile-scope.ts';
import { compileToServe } from './missing-plugins.ts';
import { validFields } from './salvage.ts';

export type Usable<K extends KindName> = {
  readonly value: Resources[K];
  readonly compiled: Compiled[K];
  readonly refusal?: undefined;
  readonly warnings: readonly string[];
  readonly resources: ResourceClaims;
  /** Whether it serves without a plugin that it names. */
  readonly skipsPlugins: boolean;
};

/** A stored object that does not compile, such as one with a plugin that has since been switched off. */
export interface Broken {
  /** Its valid fields only. */
  readonly value: JsonObject;
  readonly compiled?: undefined;
  readonly refusal: Refusal;
  readonly warnings?: undefined;
  readonly resources?: undefined;
  readonly skipsPlugins?: undefined;
}

export type CompiledObject<K extends KindName = KindName> = Usable<K> | Broken;

type Tables = { readonly [K in KindName]: Map<string, CompiledObject<K>> };

export function compileStored(stored: StoredObject, environment: CompileEnvironment): CompiledObject {
  const scope = new CompileScope(environment, stored.key);
  const broken = (cause: string): Broken => ({
    value: validFields(stored.kind, stored.value),
    refusal: { status: 503, cause, subject: stored.key },
  });
  if (stored.fault !== undefined) return broken(stored.fault);
  try {
    const { resources, warnings } = scope;
    return { ...compileToServe(stored, scope), warnings: warnings.map(formatProblem), resources };
  } catch (error) {
    return broken(`${describeRef(stored)} is invalid: ${describeError(error)}`);
  }
}

/** Each stored object, compiled on its own. */
export class CompiledObjects {
  /** A large change replaces the tables in it, so hold on to none of them. */
  byKind = Object.fromEntries(kindNames.map((kind) => [kind, new Map()])) as Tables;

  /** Without an object, a deletion. */
  put<K extends KindName>({ kind, id }: ResourceRef<K>, object: CompiledObject<K> | undefined): void {
    if (object) this.byKind[kind].set(id, object);
    else this.byKind[kind].delete(id);
  }

  /** A draft in which objects of these kinds may be changed. It shares the other tables. */
  *draft(kinds: Iterable<KindName>): Work<CompiledObjects> {
    const draft = new CompiledObjects();
    draft.byKind = { ...this.byKind };
    for (const kind of kinds) {
      const table = new Map<string, unknown>();
      yield* each<[string, unknown]>(this.byKind[kind], ([id, object]) => table.set(id, object));
      Object.assign(draft.byKind, { [kind]: table });
    }
    return draft;
  }

  /** Takes over a draft's contents in one step. What was linked against the draft sees all later changes too. */
  adopt(draft: CompiledObjects): void {
    draft.byKind = Object.assign(this.byKind, draft.byKind);
  }

  /** The upstream that is an object's own `upstream`, or is the object. */
  upstreamIn({ kind, id }: ResourceRef): CompiledUpstream | undefined {
    if (kind === 'upstream') return this.byKind.upstream.get(id)?.compiled;
    if (kind !== 'route' && kind !== 'service' && kind !== 'stream_route') return undefined;
    const upstream = this.byKind[kind].get(id)?.compiled?.upstream;
    return typeof upstream === 'string' ? undefined : upstream;
  }

  /** That one, and those in its plugins. */
  upstreamsIn(ref: ResourceRef): CompiledUpstream[] {
    const own = this.upstreamIn(ref);
    const upstreams = own ? [own] : [];
    const plugins =
      ref.kind === 'stream_route' ? this.byKind.stream_route.get(ref.id)?.compiled?.plugins : this.pluginsIn(ref);
    for (const plugin of plugins?.values() ?? [])
      for (const { inline } of plugin.upstreams ?? []) upstreams.push(...inline);
    return upstreams;
  }

  pluginsIn({ kind, id }: ResourceRef): PluginSet | undefined {
    if (kind === 'route' || kind === 'service' || kind === 'consumer')
      return this.byKind[kind].get(id)?.compiled?.plugins;
    const isSet = kind === 'plugin_config' || kind === 'consumer_group' || kind === 'global_rule';
    return isSet ? this.byKind[kind].get(id)?.compiled : undefined;
  }

  /** The object that another refers to. One that is gone refuses the requests that need it. */
  referenced<K extends KindName>(kind: K, id: string | number | undefined, statusIfGone: number) {
    if (id === undefined) return undefined;
    const found: Usable<K> | Broken | undefined = this.byKind[kind].get(String(id));
    if (found) return found;
    const refusal = { status: statusIfGone, cause: `${describeRef({ kind, id: String(id) })} does not exist` };
    return { value: {}, refusal } as Broken;
  }
}
