import { formatPath, type JsonObject, type Path } from '../../../src/json.ts';
import { keyOf, type ResourceRef, type Rule } from '../../../src/resources/keys.ts';
import type { KindName } from '../../../src/resources/kinds.ts';
import { invalid } from '../../../src/schema/problems.ts';

/** Where a part of a rule is written in its object. */
interface Origin {
  readonly part: Path;
  readonly at: Path;
  /** Where the part's own fields are, if they are written as the rule has them. */
  readonly fieldsAt?: Path;
}

export interface PluginEntry extends Omit<Origin, 'part'> {
  readonly name: string;
  readonly conf: JsonObject;
}

export const startsWith = (path: Path, start: Path): boolean => start.every((step, index) => path[index] === step);

/** A copy without the fields that are `undefined`, which would keep it from being equal to the gateway's. */
const asStored = <T>(value: T): T => JSON.parse(JSON.stringify(value));

/** A rule in the making, which remembers where each part came from. */
export class Draft implements Rule {
  readonly kind: KindName;
  readonly id: string;
  readonly value: JsonObject;
  /** The keys of the rules that must be on the gateway before this one. */
  readonly needs: string[] = [];
  readonly #origins: Origin[];

  constructor({ kind, id }: ResourceRef, at: Path, value: JsonObject) {
    this.kind = kind;
    this.id = id;
    this.value = asStored(value);
    this.#origins = [{ part: [], at }];
  }

  /** Nothing is set for `undefined`. */
  set(field: string, value: unknown, at: Path): void {
    if (value === undefined) return;
    this.value[field] = asStored(value);
    this.#origins.push({ part: [field], at });
  }

  /** Returns the id, for a field that refers to it. */
  need(ref: ResourceRef): string {
    this.needs.push(keyOf(ref));
    return ref.id;
  }

  addPlugins(entries: readonly PluginEntry[]): void {
    for (const { name, conf, at, fieldsAt } of entries) {
      const plugins = (this.value.plugins ?? {}) as JsonObject;
      if (Object.hasOwn(plugins, name)) {
        const first = formatPath(this.originOf(['plugins', name]).at);
        throw invalid(at, `sets up ${name} a second time, after \`${first}\`; keep one of the two`);
      }
      // The right to write a manifest in one namespace must not give away the admin key.
      if (/"\$env:\/\/GW_/i.test(JSON.stringify(conf)))
        throw invalid(at, "refers to one of the gateway's own variables, GW_*; use a `secretRef`");
      this.value.plugins = { ...plugins, [name]: asStored(conf) };
      this.#origins.push({ part: ['plugins', name], at, fieldsAt });
    }
  }

  /** The object's field that is to blame for one of the rule's, and whether it is that very field. */
  originOf(field: Path): { at: Path; isSame: boolean } {
    const { part, at, fieldsAt } = this.#origins.findLast((origin) => startsWith(field, origin.part)) as Origin;
    const rest = field.slice(part.length);
    return fieldsAt && rest.length > 0 ? { at: [...fieldsAt, ...rest], isSame: true } : { at, isSame: false };
  }
}
