import type { Argument, Option } from 'commander';
import type { KindName } from '../../src/resources/kinds.ts';

/** Where the shell's suggestions for a value come from. Without one, it suggests files. */
export type Source = KindName | 'plugin' | 'context' | 'kind';

const sources = new WeakMap<Argument | Option, Source>();

export function completing<T extends Argument | Option>(source: Source, target: T): T {
  sources.set(target, source);
  return target;
}

export function sourceOf(target: Argument | Option): Source | undefined {
  return sources.get(target);
}
