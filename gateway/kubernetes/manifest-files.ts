// The YAML documents in files of manifests. kubectl reads YAML 1.1, where a bare `yes` or `off` is a boolean.
// Read so everywhere, a condition such as `[arg_debug, ==, on]` would stop matching in silence. So such a word stays
// text, unless its field refuses that.
import { MAX_RULES_FILE_BYTES } from '../../src/declarative/rule-reader.ts';
import { describeError } from '../../src/errors.ts';
import { mapStrings, type Path, valueAt } from '../../src/json.ts';
import { type FileNote, parseFile } from '../../src/text/file.ts';
import { parseYamlDocuments, type YamlFile } from '../../src/text/yaml.ts';

export type Place = (path: Path, message: string) => FileNote;

const TRUE_WORDS = ['y', 'Y', 'yes', 'Yes', 'YES', 'on', 'On', 'ON'];
const FALSE_WORDS = ['n', 'N', 'no', 'No', 'NO', 'off', 'Off', 'OFF'];

export const isBooleanWord = (text: string): boolean => TRUE_WORDS.includes(text) || FALSE_WORDS.includes(text);

const positionOf = ({ file, line, column }: FileNote): string => `${file}:${line}:${column}`;

export class ManifestFiles {
  readonly errors: FileNote[] = [];
  readonly warnings: FileNote[] = [];
  readonly #documents: { readonly value: unknown; readonly place: Place }[] = [];
  /** The positions of the boolean words that have no quotes, by how they are read. */
  readonly #asText = new Set<string>();
  readonly #asBoolean = new Set<string>();

  constructor(files: readonly string[]) {
    for (const file of files) this.#read(file);
  }

  *documents(): Iterable<{ value: unknown; place: Place }> {
    for (const { value, place } of this.#documents) {
      const read = (text: string, path: Path): unknown =>
        // An API server takes no boolean in a label or an annotation.
        isBooleanWord(text) && !path.includes('metadata') && this.#asBoolean.has(positionOf(place(path, '')))
          ? TRUE_WORDS.includes(text)
          : text;
      yield { value: mapStrings(value, read), place };
    }
  }

  /** Whether the note is at a word that is text here, and a boolean to kubectl. */
  isAmbiguous(note: FileNote): boolean {
    return this.#asText.has(positionOf(note));
  }

  /** From now on, the words that these errors are at are booleans. Says whether there were any. */
  readAsBooleans(errors: readonly FileNote[]): boolean {
    const refused = errors.map(positionOf).filter((position) => this.#asText.delete(position));
    for (const position of refused) this.#asBoolean.add(position);
    return refused.length > 0;
  }

  #read(file: string): void {
    const text = parseFile(file, MAX_RULES_FILE_BYTES, String, (note) => this.warnings.push(note));
    const { documents, errors } = parseYamlDocuments(text);
    for (const error of errors) this.errors.push({ file, ...error.position, message: describeError(error) });

    // Only the parser knows which words have quotes. Most files have no such word, and are parsed once.
    let marked: YamlFile[] | undefined;
    for (const [index, { value, locate }] of documents.entries()) {
      const place: Place = (path, message) => ({ file, ...locate(path), message });
      this.#documents.push({ value, place });
      mapStrings(value, (word, path) => {
        if (!isBooleanWord(word)) return;
        marked ??= parseYamlDocuments(text, (each, isPlain) => (isPlain && isBooleanWord(each)) || each).documents;
        if (valueAt(marked[index]?.value, path) === true) this.#asText.add(positionOf(place(path, '')));
      });
    }
  }
}
