// Expanding a document's aliases, in bounded time and size.
import type { Alias, Document, Scalar, YAMLMap, YAMLSeq } from 'yaml';
import { MAX_JSON_DEPTH } from './json.ts';

/** These stop a small file from expanding into an enormous value. */
const MAX_ALIASES = 100_000;

const MAX_EXPANDED_MIB = 64;

export type Anchored = Scalar | YAMLMap | YAMLSeq;

/** The library would search all earlier aliases for each one's anchor, which takes minutes near the limit. */
export function pointAt(alias: Alias, target: Anchored | undefined): void {
  if (!target) return;
  const resolve = alias.resolve.bind(alias);
  alias.resolve = (document, context) =>
    context ? resolve(document, Object.assign(context, { aliasResolveCache: [target] })) : target;
}

/** Of a value with its aliases expanded. */
interface Extent {
  readonly size: number;
  readonly levels: number;
}

export function expandAliases(document: Document): unknown {
  const tooLarge = new Error(
    `its aliases expand too far: the limits are ${MAX_ALIASES} uses and ${MAX_EXPANDED_MIB} MiB. Use fewer.`,
  );
  const extents = new Map<object, Extent>();
  function extentOf(value: unknown, depth: number): Extent {
    if (typeof value !== 'object' || value === null) return { size: String(value).length, levels: 0 };
    const known = extents.get(value);
    if (depth + (known?.levels ?? 1) - 1 > MAX_JSON_DEPTH)
      throw new Error(`it nests deeper than ${MAX_JSON_DEPTH} levels, or an anchor contains itself.`);
    if (known) return known;
    const extent = { size: 0, levels: 1 };
    for (const [key, item] of Object.entries(value)) {
      const { size, levels } = extentOf(item, depth + 1);
      extent.size += key.length + size;
      extent.levels = Math.max(extent.levels, levels + 1);
    }
    extents.set(value, extent);
    return extent;
  }
  let value: unknown;
  try {
    // The library counts the anchor itself as a use.
    value = document.toJS({ maxAliasCount: MAX_ALIASES + 1 });
  } catch (error) {
    throw error instanceof ReferenceError ? tooLarge : error;
  }
  if (extentOf(value, 0).size > MAX_EXPANDED_MIB * 1024 * 1024) throw tooLarge;
  return value;
}
