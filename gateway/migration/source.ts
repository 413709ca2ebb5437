import type { JsonObject, Path } from '../../src/json.ts';
import type { Subject } from '../../src/migrate/findings.ts';
import { describeRef, keyOf, type Rule } from '../../src/resources/keys.ts';
import type { Plugins } from '../../src/resources/object-schema.ts';
import type { Position } from '../../src/text/text-error.ts';

/** An object as a store would hand it to the rules. */
export interface SourceRule extends Rule {
  /** Whether the source has found it unusable, and has said why. */
  readonly isRefused?: boolean;
  /** As etcd has it. */
  readonly stored?: JsonObject;
  /** `FILE:LINE` of one of its fields. */
  placeOf?(field: Path): string;
}

export interface RuleSource {
  readonly description: string;
  readonly rules: readonly SourceRule[];
  /** On etcd, gw stores an object in APISIX's form. Elsewhere it stays as it was written. */
  readonly isOnEtcd?: boolean;
  /** For the rules of a gw: the type of its store, and its plugins if it is running. */
  readonly gw?: { readonly store: string; readonly plugins?: Plugins };
  /** The places whose values could not be read, so that nothing more is said of them. */
  readonly unreadPlaces?: ReadonlySet<string>;
}

/** Stands for a secret that the source withholds. Like any reference, it is not resolved. */
export const WITHHELD = '$env://GW_WITHHELD';

export function subjectOf(rule: SourceRule, field: Path = []): Subject {
  const at = rule.placeOf?.(field);
  return { name: describeRef(rule), key: keyOf(rule), ...(at && { at }) };
}

export function placeIn(file: string, { line }: Position): string {
  return `${file}:${line}`;
}
