import { type Document, isCollection, isMap, isNode, isScalar, parseDocument, visit, type YAMLError } from 'yaml';
import { describeError } from '../errors.ts';
import type { Path } from '../json.ts';
import { type Position, positionAt, TextError } from './text-error.ts';

/** Stops a small file from expanding into an enormous value. */
const MAX_ALIASES = 100_000;

export interface YamlFile {
  readonly value: unknown;
  /** Where the value at `path` is written, or its nearest ancestor. */
  locate(path: Path): Position;
}

/** Parses one YAML document. `expand` may replace each string, keys included, and throws to refuse it. */
export function parseYaml(
  source: string,
  expand: (text: string, isPlain: boolean) => unknown = (text) => text,
): YamlFile {
  const text = source.replace(/\r\n?/g, '\n');
  const document = parseDocument(text, { merge: true, prettyErrors: false });
  const [error] = document.errors;
  if (error) throw explain(error, text);

  const refusedAt = <T>(offset: number, work: () => T): T => {
    try {
      return work();
    } catch (cause) {
      throw new TextError(describeError(cause), positionAt(text, offset));
    }
  };
  visit(document, {
    Scalar(_key, node) {
      const { value, range, type } = node;
      if (typeof value !== 'string') return;
      node.value = refusedAt(range?.[0] ?? 0, () =>
        expand(type === 'PLAIN' ? checkPlain(value) : value, type === 'PLAIN'),
      );
    },
  });
  return {
    value: refusedAt(0, () => document.toJS({ maxAliasCount: MAX_ALIASES })),
    locate: (path) => positionAt(text, offsetOf(document, path)),
  };
}

/** YAML takes what word processors and web pages put in for ordinary text, which would silently change a value. */
function checkPlain(text: string): string {
  if (/^[“‘„].*[”’“]$/s.test(text)) throw new Error('these are typographic quotes. Use straight "quotes".');
  if (/^\u00a0|\u00a0$|:\u00a0/.test(text)) throw new Error('this has a no-break space. Use ordinary spaces.');
  return text;
}

function explain(error: YAMLError, text: string): TextError {
  const position = positionAt(text, error.pos[0]);
  const line = text.split('\n')[position.line - 1] ?? '';
  if (line.startsWith('```')) return new TextError('this is a Markdown fence.', position, 'Remove both ``` lines.');
  if (line.includes('\u00a0'))
    return new TextError('this line has a no-break space.', position, 'Use ordinary spaces.');
  switch (error.code) {
    case 'TAB_AS_INDENT':
      return new TextError('YAML cannot be indented with tabs.', position, 'Use spaces.');
    case 'DUPLICATE_KEY':
      return new TextError('this key appears twice.', position, 'Merge the two, or remove one.');
    case 'MULTIPLE_DOCS':
      return new TextError('a second YAML document starts here.', position, 'Merge it into the first.');
    default:
      return new TextError(`${error.message}.`, position);
  }
}

function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const key of path) {
    if (!isCollection(node)) break;
    const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
    node = node.get(key, true);
    const written = pair?.key ?? node;
    if (isNode(written)) offset = written.range?.[0] ?? offset;
  }
  return offset;
}
