// APISIX's standalone apisix.yaml, a list of objects under each collection's name, with ADC's nesting allowed in it.
import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { describeError } from '../errors.ts';
import { canonicalJson, isObject, type JsonObject, type Path } from '../json.ts';
import { describeRef, keyOf, parseKey, type ResourceRef, type Rule } from '../resources/keys.ts';
import { type KindName, kindNames, kinds } from '../resources/kinds.ts';
import { isId } from '../resources/schemas/common.ts';
import { type FileNote, parseFile } from '../text/file.ts';
import { closest, didYouMean } from '../text/suggest.ts';
import { type Expander, parseYamlDocuments, type YamlDocuments, type YamlFile } from '../text/yaml.ts';
import { type FileEntry, flatten, fromPluginMap, type Refuse } from './adc.ts';

export const MAX_RULES_FILE_BYTES = 64 * 1024 * 1024;

export interface RuleInFile extends Rule {
  /** A note that points at one of its fields. */
  noteAt(field: Path, message: string): FileNote;
  /** From a lenient reader: why it cannot serve, whatever its value. */
  readonly fault?: FileNote;
  /** From a lenient reader: the values that stand higher in the file under the same id, the nearest first. */
  readonly earlier?: readonly JsonObject[];
}

/**
 * `lenient` reads on wherever APISIX does, with a warning, and `strict` nowhere. The commands take a plugin with no
 * value, but nothing that could make `--prune` delete what was meant to stay.
 */
export type Tolerance = 'strict' | 'commands' | 'lenient';

export interface ReaderOptions {
  readonly tolerance?: Tolerance;
  /** For a text that is not YAML: other texts to try in its place. */
  alternativesTo?(text: string): Iterable<string>;
}

/**
 * How an object without an id gets one. By `position` it is APISIX's way; by `content` it survives an edit above it,
 * and cannot overwrite another file's.
 */
export type IdSource = 'position' | 'content';

/** Of the objects that repeat an id, so many are kept to fall back on. */
const MOST_EARLIER = 8;
const ADC_FORM = "ADC's form of an object";
const SECTIONS = kindNames.filter((kind) => !kinds[kind].parent);
const IGNORED_SECTION = /^(plugins|\w+_conf_version|name|version|meta)$/;
const COLLECTIONS = SECTIONS.map((name) => kinds[name].collection);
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
  /** The kinds whose section a lenient reader could not make out, as it is misspelt or no list. */
  readonly unreadKinds = new Set<KindName>();
  /** Where a file has a form that gw reads and APISIX does not. */
  readonly beyondApisix: FileNote[] = [];
  readonly #options: ReaderOptions;
  readonly #expand: Expander;
  readonly #idSource: IdSource;
  readonly #byKey = new Map<string, RuleInFile>();
  readonly #counts = new Map<KindName, number>();

  constructor(expand: Expander, idSource: IdSource, options: ReaderOptions = {}) {
    this.#options = options;
    this.#expand = expand;
    this.#idSource = idSource;
  }

  get rules(): RuleInFile[] {
    return [...this.#byKey.values()];
  }

  /** Returns the file's text. It throws only if there is none to be had. */
  read(file: string): string {
    const text = parseFile(file, MAX_RULES_FILE_BYTES, String, (note) => this.warnings.push(note));
    const { documents, isComplete, errors, outcomes } = this.#parse(text);
    for (const error of errors)
      this.#tolerate({ file, ...error.position, message: describeError(error) }, outcomes.get(error));
    this.isComplete &&= isComplete;
    if (documents.length + errors.length === 0 && !hasEndMark(text))
      this.errors.push({ file, line: 1, column: 1, message: NO_SECTIONS });
    for (const { locate } of documents.slice(1))
      this.beyondApisix.push({ file, ...locate([]), message: 'a second YAML document' });
    for (const document of documents) this.#readDocument(file, document);
    return text;
  }

  #parse(text: string): YamlDocuments {
    const parsed = parseYamlDocuments(text, this.#expand);
    for (const other of (!parsed.isComplete && this.#options.alternativesTo?.(text)) || []) {
      const retried = parseYamlDocuments(other, this.#expand);
      if (retried.isComplete) return retried;
    }
    return parsed;
  }

  get #isLenient(): boolean {
    return this.#options.tolerance === 'lenient';
  }

  /** An error, unless the reader is lenient and there is an `outcome` to read on with. */
  #tolerate(note: FileNote, outcome: string | undefined): void {
    if (this.#isLenient && outcome) this.warnings.push({ ...note, message: `${note.message} ${outcome}` });
    else this.errors.push(note);
  }

  #readDocument(file: string, { value: sections, locate }: YamlFile): void {
    const note = (at: Path, message: string): FileNote => ({ file, ...locate(at), message });
    const skip = (at: Path, message: string): void => {
      this.isComplete = false;
      this.#tolerate(note(at, message), isObject(sections) ? 'It is ignored.' : undefined);
    };
    if (!isObject(sections)) {
      skip([], NO_SECTIONS);
      return;
    }
    for (const [section, items] of Object.entries(sections)) {
      // As in Compose files, `x-` sections are a place for anchors.
      if (section.startsWith('x-') || section === '$schema') continue;
      const kind = kindOfSection(section);
      this.hasSections ||= kind !== undefined;
      if (IGNORED_SECTION.test(section)) this.warnings.push(note([section], `the section \`${section}\` is ignored.`));
      else if (kind) this.#readSection(kind, items, [section], note, skip);
      else {
        skip([section], `there is no section \`${section}\`${didYouMean(section, COLLECTIONS)}.`);
        const meant = closest(section, COLLECTIONS);
        if (meant && !(meant in sections)) this.unreadKinds.add(kindOfSection(meant) as KindName);
      }
    }
  }

  #readSection(kind: KindName, items: unknown, at: Path, note: RuleInFile['noteAt'], skip: Refuse): void {
    const mapped = isObject(items) ? fromPluginMap(kind, items, at) : undefined;
    const notAList = `\`${at[0]}\` must be a list. Start each entry with "- ".`;
    if (mapped?.length) this.beyondApisix.push(note(at, ADC_FORM));
    if (mapped || items === null) for (const entry of mapped ?? []) this.#addEntry(entry, note);
    else if (Array.isArray(items)) {
      for (const [index, value] of items.entries()) {
        if (isObject(value)) this.#addEntry({ kind, value, at: [...at, index] }, note);
        else {
          this.#nextPosition(kind);
          skip([...at, index], `each entry of \`${at[0]}\` must be an object.`);
        }
      }
    } else if (!this.#isLenient || canonicalJson(items) === '{}') skip(at, notAList);
    else {
      this.unreadKinds.add(kind);
      // An entry that has lost its dash may be a guard.
      if (isObject(items)) this.#addEntry({ kind, value: items, at }, note, note(at, notAList));
      else skip(at, notAList);
    }
  }

  #nextPosition(kind: KindName): number {
    const position = (this.#counts.get(kind) ?? 0) + 1;
    this.#counts.set(kind, position);
    return position;
  }

  #addEntry(entry: FileEntry, note: RuleInFile['noteAt'], knownFault?: FileNote): void {
    const byPosition = `arr_${this.#nextPosition(entry.kind)}`;
    const faults = knownFault ? [knownFault] : [];
    const refuse: Refuse = (at, message) => {
      this.isComplete = false;
      (this.#isLenient ? faults : this.errors).push(note(at, message));
    };
    const entries = flatten(entry, refuse, (at, message) => this.warnings.push(note(at, message)));
    if (!isDeepStrictEqual(entries, [{ kind: entry.kind, at: entry.at, value: entry.value }]) && !entry.fieldAt)
      this.beyondApisix.push(note(entry.at, ADC_FORM));
    for (const { kind, scope, value, at, fieldAt = (field: Path) => field } of entries) {
      const { idField, label, collection } = kinds[kind];
      const refTo = (id: unknown): ResourceRef | undefined =>
        typeof id === 'string' || typeof id === 'number'
          ? parseKey(scope === undefined ? `${collection}/${id}` : keyOf({ kind, id: `${scope}/${id}` }))
          : undefined;
      // A consumer's credential stands among the consumers, with an id such as ada/credentials/main.
      let id =
        value[idField ?? 'id'] ?? value.id ?? (this.#idSource === 'position' ? byPosition : idByContent(kind, value));
      if (!refTo(id)) {
        const needed = idField ? `a \`${idField}\`` : 'an `id`';
        refuse([...at, 'id'], id === undefined ? `this ${label} needs ${needed}.` : `this is not a valid ${label} id.`);
        if (!this.#isLenient) continue;
        // It needs some id to keep its requests.
        id = byPosition;
      }
      const ref = refTo(id) ?? { kind, id: `unknown/${id}` };
      const ownId = ref.kind === kind ? (idField ? value.id : id) : String(id).split('/').at(-1);
      const noteAt: RuleInFile['noteAt'] = (field, message) => note([...at, ...fieldAt(field)], message);
      const copy: JsonObject = JSON.parse(JSON.stringify({ ...value, id: ownId }));
      if (this.#options.tolerance !== 'strict')
        fillEmptyPlugins(copy, (field, message) => this.warnings.push(noteAt(field, message)));
      this.#addRule({ ...ref, value: copy, noteAt, ...(faults[0] && { fault: faults[0] }) });
    }
  }

  #addRule(rule: RuleInFile): void {
    const key = keyOf(rule);
    const other = this.#byKey.get(key);
    if (!other) {
      this.#byKey.set(key, rule);
      return;
    }
    const { file, line } = other.noteAt([], '');
    const message = `${describeRef(rule)} appears twice, first at ${file}:${line}. Give each its own id.`;
    this.#tolerate(rule.noteAt([kinds[rule.kind].idField ?? 'id'], message), 'Only the last valid one counts.');
    if (this.#isLenient)
      this.#byKey.set(key, { ...rule, earlier: [other.value, ...(other.earlier ?? [])].slice(0, MOST_EARLIER) });
  }
}

export const NO_SECTIONS = 'there are no sections such as `routes:`. For no rules at all, write `routes: []`.';

/** APISIX's sign that a file was written to the end. */
export function hasEndMark(text: string): boolean {
  return text.trimEnd().endsWith('#END');
}

function kindOfSection(section: string): KindName | undefined {
  return SECTIONS.find((name) => [kinds[name].collection, kinds[name].formerCollection].includes(section));
}

/** APISIX reads YAML's null as an empty table. */
function fillEmptyPlugins(value: JsonObject, warn: (field: Path, message: string) => void): void {
  if (value.plugins === null) {
    value.plugins = {};
    warn(
      ['plugins'],
      '`plugins` has no value, and is read as no plugins. Write `plugins: {}`, or indent them under it.',
    );
  }
  const { plugins } = value;
  if (!isObject(plugins)) return;
  for (const name of Object.keys(plugins).filter((each) => plugins[each] === null)) {
    plugins[name] = {};
    warn(['plugins', name], `\`${name}\` has no value, so it is on, with its defaults. Write \`${name}: {}\`.`);
  }
}

/** What tells an object from the others of its kind, when it has no id. */
export function traitsOf(kind: KindName, value: JsonObject): string {
  const traits =
    kind === 'global_rule' ? Object.keys(value.plugins ?? {}).sort() : IDENTIFYING_FIELDS.map((field) => value[field]);
  return canonicalJson(traits.some(Boolean) ? traits : value);
}

/** Nothing for a kind whose id means something. */
function idByContent(kind: KindName, value: JsonObject): string | undefined {
  if (kind === 'consumer' || kind === 'plugin_metadata' || kind === 'secret') return undefined;
  const { name } = value;
  // A service is named as ADC names it.
  if (typeof name === 'string')
    return kind !== 'service' && name.length <= 64 && isId(name) ? name : hash('sha1', name);
  return hash('sha1', traitsOf(kind, value)).slice(0, 16);
}
