import {
  type Alias,
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  LineCounter,
  type Pair,
  parseAllDocuments,
  type Scalar,
  visit,
  type YAMLError,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { describeError } from '../errors.ts';
import type { Path } from '../json.ts';
import { MAX_JSON_DEPTH } from './json.ts';
import { type Position, TextError } from './text-error.ts';

/** These stop a small file from expanding into an enormous value. */
const MAX_ALIASES = 100_000;
const MAX_EXPANDED_MIB = 64;

export interface YamlFile {
  readonly value: unknown;
  /** Where the value at `path` is written, or its nearest ancestor. */
  locate(path: Path): Position;
}

/** May replace each string, keys included, and throws to refuse it. */
export type Expander = (text: string, isPlain: boolean) => unknown;

/** Parses a file that has one YAML document, and throws its first error. */
export function parseYaml(source: string, expand?: Expander): YamlFile {
  const { documents, errors } = parseYamlDocuments(source, expand);
  if (errors[0]) throw errors[0];
  const [first = { value: null, locate: () => ({ line: 1, column: 1 }) }, second] = documents;
  if (second) throw new TextError('a second YAML document starts here.', second.locate([]), 'Merge it into the first.');
  return first;
}

/** Gives the documents that are not empty and can be read, whether those are all, and every error. A refused string stays as it is. */
export function parseYamlDocuments(
  source: string,
  expand: Expander = (text) => text,
): { documents: YamlFile[]; isComplete: boolean; errors: TextError[] } {
  const text = source.replace(/\r\n?/g, '\n');
  const lineCounter = new LineCounter();
  const positionOf = (offset: number): Position => {
    const { line, col: column } = lineCounter.linePos(offset);
    return { line: Math.max(line, 1), column };
  };
  const errors: TextError[] = [];
  const refusedAt = <T>(offset: number, work: () => T): T | undefined => {
    try {
      return work();
    } catch (cause) {
      return void errors.push(new TextError(describeError(cause), positionOf(offset)));
    }
  };

  let isComplete = true;
  const documents = parseAllDocuments(text, {
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
    lineCounter,
  }).flatMap((document) => {
    // After any other error, the parser's further complaints are mostly echoes of the first.
    const broken = document.errors.find(({ code }) => code !== 'DUPLICATE_KEY');
    for (const error of document.errors) {
      if (error !== broken && error.code !== 'DUPLICATE_KEY' && error.code !== 'TAB_AS_INDENT') continue;
      const position = positionOf(error.pos[0]);
      const start = lineCounter.lineStarts[position.line - 1];
      errors.push(explain(error, position, text.slice(start, lineCounter.lineStarts[position.line])));
    }
    isComplete &&= !broken;
    if (broken) return [];
    const anchors = new Map<string, Anchored>();
    let isWhole = true;
    visit(document, (_key, node) => {
      if (isAlias(node) && !anchors.has(node.source)) {
        isWhole = false;
        const fix = 'A value that starts with * needs "quotes".';
        errors.push(new TextError(`there is no anchor &${node.source} above.`, positionOf(node.range?.[0] ?? 0), fix));
      }
      if (isAlias(node)) pointAt(node, anchors.get(node.source));
      else if ((isScalar(node) || isCollection(node)) && node.anchor) anchors.set(node.anchor, node);
      if (isPair(node)) keepSpellingOfId(node);
      if (!isScalar(node) || typeof node.value !== 'string') return;
      const [written, isPlain] = [node.value, node.type === 'PLAIN'];
      node.value =
        refusedAt(node.range?.[0] ?? 0, () => expand(isPlain ? checkPlain(written) : written, isPlain)) ?? written;
    });
    const value = isWhole ? refusedAt(document.range[0], () => expandAliases(document)) : undefined;
    isComplete &&= value !== undefined;
    return value === undefined || value === null
      ? []
      : [{ value, locate: (path: Path) => positionOf(offsetOf(document, path)) }];
  });
  return { documents, isComplete, errors };
}

type Anchored = Scalar | YAMLMap | YAMLSeq;

/** The library would search all earlier aliases for each one's anchor, which takes minutes near the limit. */
function pointAt(alias: Alias, target: Anchored | undefined): void {
  if (!target) return;
  const resolve = alias.resolve.bind(alias);
  alias.resolve = (document, context) =>
    context ? resolve(document, Object.assign(context, { aliasResolveCache: [target] })) : target;
}

/** As a number, an id such as 007 or 1.10, or a very long one, would become another. */
function keepSpellingOfId({ key, value }: Pair): void {
  if (!isScalar(key) || !/^(id|username)$|_id$/.test(String(key.value)) || !isScalar(value)) return;
  if (typeof value.value === 'number' && String(value.value) !== value.source) value.value = value.source;
}

/** YAML takes what word processors and web pages put in for ordinary text, which would silently change a value. */
function checkPlain(text: string): string {
  if (/^[“‘„”].*[”’“"']$|^[“‘„][^”’“]*$/s.test(text))
    throw new Error('these are typographic quotes. Use straight "quotes".');
  if (/^\u00a0|\u00a0$|:\u00a0/.test(text)) throw new Error('this has a no-break space. Use ordinary spaces.');
  return text;
}

/** Of a value with its aliases expanded. */
interface Extent {
  readonly size: number;
  readonly levels: number;
}

function expandAliases(document: Document): unknown {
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

function explain(error: YAMLError, position: Position, line: string): TextError {
  if (line.startsWith('```')) return new TextError('this is a Markdown fence.', position, 'Remove both ``` lines.');
  if (line.includes('\u00a0'))
    return new TextError('this line has a no-break space.', position, 'Use ordinary spaces.');
  if (error.code === 'TAB_AS_INDENT')
    return new TextError('YAML cannot be indented with tabs.', position, 'Use spaces.');
  if (error.code === 'DUPLICATE_KEY')
    return new TextError('this key appears twice.', position, 'Merge the two, or remove one.');
  if (/[“”„‘]/.test(line))
    return new TextError('this line has typographic quotes.', position, 'Use straight "quotes".');
  if (/[[{].*[\s[,]\$\{/.test(line)) return new TextError('a variable inside { } or [ ] needs "quotes".', position);
  return new TextError(`${error.message}.`, position);
}

function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    if (!isCollection(node)) break;
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === String(key))
      : undefined;
    node = isMap(node) ? pair?.value : node.get(key, true);
    const written = pair?.key ?? node;
    if (isNode(written)) offset = written.range?.[0] ?? offset;
  }
  return offset;
}
