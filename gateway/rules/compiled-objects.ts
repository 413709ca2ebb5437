import { describeError } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kindNames, type Resources } from '../../src/resources/kinds.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import type { PluginSet } from '../pipeline/chain.ts';
import type { Refusal } from '../pipeline/rule-view.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import type { StoredObject } from './catalog.ts';
import { type Compiled, compileObject } from './compile-object.ts';
import { type CompileEnvironment, CompileScope } from './compile-scope.ts';
import { validFields } from './salvage.ts';

export type Usable<K extends KindName> = {
  readonly value: Resources[K];
  readonly compiled: Compiled[K];
  readonly refusal?: undefined;
  readonly warnings: readonly string[];
};

/** A stored object that does not compile, such as one with a plugin that has since been switched off. */
export interface Broken {
  /** Its valid fields only. */
  readonly value: JsonObject;
  readonly compiled?: undefined;
  readonly refusal: Refusal;
  readonly warnings?: undefined;
}

type Tables = { readonly [K in KindName]: Map<string, Usable<K> | Broken> };

/** Each stored object, compiled on its own. */
export class CompiledObjects {
  readonly byKind = Object.fromEntries(kindNames.map((kind) => [kind, new Map()])) as Tables;

  update<K extends KindName>(ref: ResourceRef<K>, stored: StoredObject | undefined, environment: CompileEnvironment) {
    const table = this.byKind[ref.kind];
    if (!stored) {
      table.delete(ref.id);
      return;
    }
    const scope = new CompileScope(environment, stored.key);
    try {
      table.set(ref.id, { ...compileObject(ref, stored.value, scope), warnings: scope.warnings.map(formatProblem) });
    } catch (error) {
      const cause = `${describeRef(ref)} is invalid: ${describeError(error)}`;
      table.set(ref.id, { value: validFields(ref.kind, stored.value), refusal: { status: 503, cause } });
    }
  }

  /** The upstream that is an object's own `upstream`, or is the object. */
  upstreamIn({ kind, id }: ResourceRef): CompiledUpstream | undefined {
    if (kind === 'upstream') return this.byKind.upstream.get(id)?.compiled;
    if (kind !== 'route' && kind !== 'service' && kind !== 'stream_route') return undefined;
    const upstream = this.byKind[kind].get(id)?.compiled?.upstream;
    return typeof upstream === 'string' ? undefined : upstream;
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
