// APISIX's standalone apisix.yaml, a list of objects under each collection's name, with ADC's nesting allowed in it.
import { hash } from 'node:crypto';
import { describeError } from '../errors.ts';
import { canonicalJson, isObject, type JsonObject, type Path } from '../json.ts';
import { describeRef, keyOf, parseKey, type Rule } from '../resources/keys.ts';
import { type KindName, kindNames, kinds } from '../resources/kinds.ts';
import { isId } from '../resources/schemas/common.ts';
import { type FileNote, parseFile } from '../text/file.ts';
import { didYouMean } from '../text/suggest.ts';
import { type Expander, parseYamlDocuments, type YamlFile } from '../text/yaml.ts';
import { type FileEntry, flatten, fromPluginMap } from './adc.ts';

export const MAX_RULES_FILE_BYTES = 64 * 1024 * 1024;

export interface RuleInFile extends Rule {
  /** A note that points at one of its fields. */
  noteAt(field: Path, message: string): FileNote;
}

/**
 * How an object without an id gets one. By `position` it is APISIX's way; by `content` it survives an edit above it,
 * and cannot overwrite another file's.
 */
export type IdSource = 'position' | 'content';

const SECTIONS = kindNames.filter((kind) => !kinds[kind].parent);
const IGNORED_SECTION = /^(plugins|\w+_conf_version|name|version|meta)$/;
const IDENTIFYING_FIELDS = [
  'uri',
  'uris',
  'host',
  'hosts',
  'methods',
  'vars',
  'remote_addr',
  'remote_addrs',
  'sni',
  'snis',
  'server_port',
];

/** Gathers the rules of one file after another, and all that is wrong with them. */
export class RuleReader {
  readonly errors: FileNote[] = [];
  readonly warnings: FileNote[] = [];
  /** False once a part could not be read at all, so that what seems to be missing may be in it. */
  isComplete = true;
  /** Whether any file has spoken of rules at all, if only to say that there are none. */
  hasSections = false;
  readonly #expand: Expander;
  readonly #idSource: IdSource;
  readonly #byKey = new Map<string, RuleInFile>();
  readonly #counts = new Map<KindName, number>();

  constructor(expand: Expander, idSource: IdSource) {
    this.#expand = expand;
    this.#idSource = idSource;
  }

  get rules(): RuleInFile[] {
    return [...this.#byKey.values()];
  }

  /** Returns the file's text. It throws only if there is none to be had. */
  read(file: string): string {
    const text = parseFile(file, MAX_RULES_FILE_BYTES, String, (note) => this.warnings.push(note));
    const { documents, isComplete, errors } = parseYamlDocuments(text, this.#expand);
    for (const error of errors) this.errors.push({ file, ...error.position, message: describeError(error) });
    this.isComplete &&= isComplete;
    if (documents.length + errors.length === 0 && !hasEndMark(text))
      this.errors.push({ file, line: 1, column: 1, message: NO_SECTIONS });
    for (const document of documents) this.#readDocument(file, document);
    return text;
  }

  #readDocument(file: string, { value: sections, locate }: YamlFile): void {
    const note = (at: Path, message: string): FileNote => ({ file, ...locate(at), message });
    const refuse = (at: Path, message: string): void => {
      this.isComplete = false;
      this.errors.push(note(at, message));
    };
    if (!isObject(sections)) {
      refuse([], NO_SECTIONS);
      return;
    }
    for (const [section, items] of Object.entries(sections)) {
      // As in Compose files, `x-` sections are a place for anchors.
      if (section.startsWith('x-') || section === '$schema') continue;
      const kind = SECTIONS.find((name) => [kinds[name].collection, kinds[name].formerCollection].includes(section));
      this.hasSections ||= kind !== undefined;
      if (IGNORED_SECTION.test(section)) this.warnings.push(note([section], `the section \`${section}\` is ignored.`));
      else if (!kind)
        refuse(
          [section],
          `there is no section \`${section}\`${didYouMean(
            section,
            SECTIONS.map((name) => kinds[name].collection),
          )}.`,
        );
      else for (const entry of entriesOf(kind, items, [section], refuse)) this.#addEntry(entry, note, refuse);
    }
  }

  #addEntry(entry: FileEntry, note: RuleInFile['noteAt'], refuse: (at: Path, message: string) => void): void {
    const position = (this.#counts.get(entry.kind) ?? 0) + 1;
    this.#counts.set(entry.kind, position);
    for (const { kind, scope, value, at, fieldAt = (field: Path) => field } of flatten(entry, refuse)) {
      const { idField, label, collection } = kinds[kind];
      // A consumer's credential stands among the consumers, with an id such as ada/credentials/main.
      const id =
        value[idField ?? 'id'] ??
        value.id ??
        (this.#idSource === 'position' ? `arr_${position}` : idByContent(kind, value));
      const isScalar = typeof id === 'string' || typeof id === 'number';
      const ref = isScalar
        ? parseKey(scope === undefined ? `${collection}/${id}` : keyOf({ kind, id: `${scope}/${id}` }))
        : undefined;
      if (!ref) {
        refuse(
          [...at, 'id'],
          id === undefined
            ? `this ${label} needs ${idField ? `a \`${idField}\`` : 'an `id`'}.`
            : `this is not a valid ${label} id.`,
        );
        continue;
      }
      const ownId = ref.kind === kind ? (idField ? value.id : id) : String(id).split('/').at(-1);
      const rule: RuleInFile = {
        ...ref,
        value: JSON.parse(JSON.stringify({ ...value, id: ownId })),
        noteAt: (field, message) => note([...at, ...fieldAt(field)], message),
      };
      const first = this.#byKey.get(keyOf(ref))?.noteAt([], '');
      if (first)
        this.errors.push(
          rule.noteAt(
            [idField ?? 'id'],
            `${describeRef(ref)} appears twice, first at ${first.file}:${first.line}. Give each its own id.`,
          ),
        );
      else this.#byKey.set(keyOf(ref), rule);
    }
  }
}

export const NO_SECTIONS = 'there are no sections such as `routes:`. For no rules at all, write `routes: []`.';

/** APISIX's sign that a file was written to the end. */
export function hasEndMark(text: string): boolean {
  return text.trimEnd().endsWith('#END');
}

function entriesOf(kind: KindName, items: unknown, at: Path, refuse: (at: Path, message: string) => void): FileEntry[] {
  const mapped = isObject(items) ? fromPluginMap(kind, items, at) : undefined;
  if (mapped || items === null) return mapped ?? [];
  if (!Array.isArray(items)) {
    refuse(at, `\`${at[0]}\` must be a list. Start each entry with "- ".`);
    return [];
  }
  return items.flatMap((value: unknown, index) => {
    if (isObject(value)) return [{ kind, value, at: [...at, index] }];
    refuse([...at, index], `each entry of \`${at[0]}\` must be an object.`);
    return [];
  });
}

/** Nothing for a kind whose id means something. */
function idByContent(kind: KindName, value: JsonObject): string | undefined {
  if (kind === 'consumer' || kind === 'plugin_metadata' || kind === 'secret') return undefined;
  const { name, plugins } = value;
  // A service is named as ADC names it.
  if (typeof name === 'string')
    return kind !== 'service' && name.length <= 64 && isId(name) ? name : hash('sha1', name);
  const traits =
    kind === 'global_rule' ? Object.keys(plugins ?? {}).sort() : IDENTIFYING_FIELDS.map((field) => value[field]);
  return hash('sha1', canonicalJson(traits.some(Boolean) ? traits : value)).slice(0, 16);
}
