import {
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
  visit,
  type YAMLError,
} from 'yaml';
import { describeError } from '../errors.ts';
import type { Path } from '../json.ts';
import { type Position, TextError } from './text-error.ts';
import { type Anchored, expandAliases, pointAt } from './yaml-aliases.ts';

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

export interface YamlDocuments {
  /** Those that are not empty and can be read. A refused string stays as it is. */
  readonly documents: YamlFile[];
  readonly isComplete: boolean;
  readonly errors: TextError[];
  /** For each of the errors that APISIX's parser reads past, what comes of it there and in `documents`. */
  readonly outcomes: ReadonlyMap<TextError, string>;
}

export function parseYamlDocuments(source: string, expand: Expander = (text) => text): YamlDocuments {
  const text = source.replace(/\r\n?/g, '\n');
  const lineCounter = new LineCounter();
  const positionOf = (offset: number): Position => {
    const { line, col: column } = lineCounter.linePos(offset);
    return { line: Math.max(line, 1), column };
  };
  const errors: TextError[] = [];
  const outcomes = new Map<TextError, string>();
  const add = (error: TextError, outcome: string | undefined): undefined => {
    errors.push(error);
    if (outcome) outcomes.set(error, outcome);
  };
  const refuse: Refuse = (offset, message, fix, outcome) =>
    add(new TextError(message, positionOf(offset), fix), outcome);
  const documents: YamlFile[] = [];
  let isComplete = true;
  for (const document of parseAllDocuments(text, {
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
    lineCounter,
  })) {
    // After any other error, the parser's further complaints are mostly echoes of the first.
    const broken = document.errors.find(({ code }) => code !== 'DUPLICATE_KEY');
    for (const error of document.errors) {
      if (error !== broken && error.code !== 'DUPLICATE_KEY' && error.code !== 'TAB_AS_INDENT') continue;
      const position = positionOf(error.pos[0]);
      const start = lineCounter.lineStarts[position.line - 1];
      const line = text.slice(start, lineCounter.lineStarts[position.line]);
      add(explain(error, position, line), error.code === 'DUPLICATE_KEY' ? 'Only this one counts.' : undefined);
    }
    const value = broken ? undefined : contentOf(document, expand, refuse);
    if (value === undefined) isComplete = false;
    else if (value !== null) documents.push({ value, locate: (path) => positionOf(offsetOf(document, path)) });
  }
  return { documents, isComplete, errors, outcomes };
}

type Refuse = (offset: number, message: string, fix?: string, outcome?: string) => undefined;

/** Nothing if it cannot be had. */
function contentOf(document: Document.Parsed, expand: Expander, refuse: Refuse): unknown {
  const attempt = (offset: number, work: () => unknown): unknown => {
    try {
      return work();
    } catch (cause) {
      return refuse(offset, describeError(cause));
    }
  };
  const anchors = new Map<string, Anchored>();
  let isWhole = true;
  visit(document, (_key, node) => {
    if (isAlias(node) && !anchors.has(node.source)) {
      isWhole = false;
      refuse(
        node.range?.[0] ?? 0,
        `there is no anchor &${node.source} above.`,
        'A value that starts with * needs "quotes".',
      );
    }
    if (isAlias(node)) pointAt(node, anchors.get(node.source));
    else if ((isScalar(node) || isCollection(node)) && node.anchor) anchors.set(node.anchor, node);
    if (isPair(node)) keepSpellingOfId(node);
    if (!isScalar(node) || typeof node.value !== 'string') return;
    const [written, isPlain] = [node.value, node.type === 'PLAIN'];
    const offset = node.range?.[0] ?? 0;
    const pasted = isPlain ? pastedCharacterIn(written) : undefined;
    if (pasted) refuse(offset, pasted, undefined, 'It is read as part of the text.');
    node.value = attempt(offset, () => expand(written, isPlain)) ?? written;
  });
  return isWhole ? attempt(document.range[0], () => expandAliases(document)) : undefined;
}

/** As a number, an id such as 007 or 1.10, or a very long one, would become another. */
function keepSpellingOfId({ key, value }: Pair): void {
  if (!isScalar(key) || !/^(id|username)$|_id$/.test(String(key.value)) || !isScalar(value)) return;
  if (typeof value.value === 'number' && String(value.value) !== value.source) value.value = value.source;
}

/** YAML takes what word processors and web pages put in for ordinary text, which would silently change a value. */
function pastedCharacterIn(text: string): string | undefined {
  if (/^[“‘„”].*[”’“"']$|^[“‘„][^”’“]*$/s.test(text)) return 'these are typographic quotes. Use straight "quotes".';
  if (/^\u00a0|\u00a0$|:\u00a0/.test(text)) return 'this has a no-break space. Use ordinary spaces.';
  return undefined;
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
      ? node.items.findLast((item) => isScalar(item.key) && String(item.key.value) === String(key))
      : undefined;
    node = isMap(node) ? pair?.value : node.get(key, true);
    const written = pair?.key ?? node;
    if (isNode(written)) offset = written.range?.[0] ?? offset;
  }
  return offset;
}
