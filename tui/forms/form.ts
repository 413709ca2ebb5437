import { describeError } from '../../src/errors.ts';
import type { RuleProblem } from '../../src/insight/apply.ts';
import { type JsonObject, type Path, valueAt } from '../../src/json.ts';
import { isSecretReference, MASK } from '../../src/resources/secrets.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import { problemsByServedSchema } from '../../src/schema/served-schema.ts';
import type { Problem, Schema } from '../../src/schema/types.ts';
import { capitalised } from '../../src/text/wording.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { clamp, Selection } from '../widgets/selection.ts';
import { TextInput } from '../widgets/text-input.ts';
import { covers, type Field, type Relevance } from './field.ts';
import type { Secrets } from './secrets.ts';

export interface Row {
  readonly field: Field;
  readonly input: TextInput;
  readonly initial: string;
  /** It started as one stored secret. */
  readonly isWholeSecret: boolean;
  relevance: Relevance;
  error: string | undefined;
  /** What the gateway said of this very text. */
  refusal?: { readonly text: string; readonly message: string };
  /** Its errors show only once the user has been there and gone on. */
  isLeft: boolean;
}

/** What a schema finds wrong. A mask or a reference need not look like the value that it stands for. */
export function schemaProblems(schema: Schema, value: JsonObject): readonly Problem[] {
  return problemsByServedSchema(schema, value).filter(({ path }) => {
    const field = valueAt(value, path);
    return field !== MASK && !(typeof field === 'string' && isSecretReference(field));
  });
}

export const isNeeded = ({ relevance: { need } }: Row): boolean => need === 'required' || need === 'alternative';
/** It has, or had, a value other than its default. */
export const isChosen = ({ input, initial, field }: Row): boolean =>
  input.text !== initial || (initial !== '' && initial !== field.fallback);
const isMissing = (row: Row): boolean => isNeeded(row) && row.input.text === '';

/** Fields over an object. Only those that the user changes are written, so the rest of the object stays as it is. */
export class Form {
  readonly focus = new Selection<Row>(({ field }) => field);
  value: JsonObject;
  /** Problems that belong to no one field. */
  ownErrors: readonly string[] = [];
  hasBeenSubmitted = false;
  /** The rows that apply, and are out of sight until the focus moves past the last of the others. */
  folded: readonly Row[] = [];
  readonly #rows: readonly Row[];
  readonly #base: JsonObject;
  readonly #check: (value: JsonObject) => readonly Problem[];
  /** What has been typed in a choice, to find an option. */
  #sought = '';
  readonly #secrets: Secrets;
  #masked: JsonObject = {};
  #hasUnreadable = false;
  #isUnfolded = false;
  /** The rows that are written, whether or not they are in sight. */
  #live: readonly Row[] = [];

  constructor(
    fields: readonly Field[],
    base: JsonObject,
    secrets: Secrets,
    check: (value: JsonObject) => readonly Problem[] = () => [],
  ) {
    const real = secrets.restored(base);
    this.#secrets = secrets;
    this.#rows = fields.map((field) => {
      const initial = field.read(real);
      const isWholeSecret = field.paths.some((path) => valueAt(base, path) === MASK) && field.read(base) === MASK;
      const relevance: Relevance = { need: field.isRequired ? 'required' : 'optional' };
      return {
        field,
        initial,
        isWholeSecret,
        relevance,
        input: new TextInput(initial),
        error: undefined,
        isLeft: false,
      };
    });
    this.#base = base;
    this.value = base;
    this.#check = check;
    this.#evaluate();
    this.#focusFirst(isMissing);
  }

  get fields(): Field[] {
    return this.#rows.map(({ field }) => field);
  }

  get isChanged(): boolean {
    return this.#rows.some(({ input, initial }) => input.text !== initial);
  }

  /** Some text is not in `value`, and would be lost with the form. */
  get hasUnreadable(): boolean {
    return this.#hasUnreadable;
  }

  /** It shows as the mask, which does not tell its length. Typing replaces it whole. */
  isSealed({ input, initial, isWholeSecret }: Row): boolean {
    return isWholeSecret && input.text === initial && (initial === MASK || !this.#secrets.areShown());
  }

  /** Where its text has to turn into bullets, if anywhere. */
  hiddenFrom({ field, input: { text } }: Row): number | undefined {
    if (this.#secrets.areShown()) return undefined;
    const masked = field.read(this.#masked);
    const own = field.secretFrom?.(text);
    if (!masked.includes(MASK)) return own;
    let same = 0;
    while (same < masked.indexOf(MASK) && masked[same] === text[same]) same++;
    return Math.min(same, own ?? same);
  }

  readonly textHandler: TextHandler = (key) => {
    const row = this.focus.selected;
    if (!row) return false;
    if (this.isSealed(row) && (key.text !== undefined || /^(backspace|delete|ctrl-[uwk])$/.test(key.name)))
      row.input.set('');
    const isTaken = row.field.options ? this.#choose(row, key.name, key.text) : row.input.press(key);
    this.#evaluate();
    return isTaken;
  };

  bindings(): Binding[] {
    const step = (by: number) => () => this.step(by);
    const { field, input } = this.focus.selected ?? {};
    const generate = (): void => {
      input?.set(field?.generate?.() ?? '');
      this.#evaluate();
    };
    const choose = (name: string) => () => this.textHandler({ name });
    const choice: Binding[] = [
      { keys: ['right'], label: 'next choice', run: choose('right') },
      { keys: ['left'], label: 'previous choice', isQuiet: true, run: choose('left') },
    ];
    return [
      { keys: ['tab', 'down'], label: 'next field', run: step(1) },
      { keys: ['shift-tab', 'up'], label: 'previous field', isQuiet: true, run: step(-1) },
      { keys: ['pagedown'], label: 'ten fields down', isQuiet: true, run: step(10) },
      { keys: ['pageup'], label: 'ten fields up', isQuiet: true, run: step(-10) },
      ...(field?.options ? choice : []),
      ...(field?.generate ? [{ keys: ['ctrl-n'], label: 'generate', run: generate }] : []),
    ];
  }

  /** One step goes round from the last row to the first. Going past the last one unfolds the rest before that. */
  step(by: number): void {
    const { selected } = this.focus;
    if (by > 0 && this.focus.index + by >= this.focus.items.length) this.unfold();
    const { index, items } = this.focus;
    const target =
      Math.abs(by) === 1 ? (index + by + items.length) % items.length : clamp(index + by, 0, items.length - 1);
    if (selected) this.focusOn(items[target] as Row);
  }

  focusOn(row: Row): void {
    const { selected } = this.focus;
    if (selected) selected.isLeft ||= selected.input.text !== selected.initial;
    this.#sought = '';
    this.focus.select(row.field);
    this.#arrange();
  }

  unfold(): void {
    this.#isUnfolded = true;
    this.#arrange();
  }

  /** Whether it is fit to go on with. If not, the focus goes to the first field at fault. */
  submit(): boolean {
    this.hasBeenSubmitted = true;
    if (this.#focusFirst(({ error }) => error !== undefined)) return false;
    if (this.ownErrors.length > 0) this.#focusFirst(isMissing);
    return this.ownErrors.length === 0;
  }

  owns(path: Path): boolean {
    return this.#ownerOf(path) !== undefined;
  }

  /** Shows the gateway's objections beside their fields, until those are changed. They do not stop another try. */
  refuse(problems: readonly Problem[]): void {
    for (const row of this.#rows) row.refusal = undefined;
    for (const { path, message } of problems) {
      const row = this.#ownerOf(path);
      if (row) row.refusal = { text: row.input.text, message };
    }
    this.#arrange();
    this.#focusFirst(({ refusal }) => refusal !== undefined);
  }

  errorOf({ error, refusal, input, isLeft }: Row): string | undefined {
    if (refusal?.text === input.text) return refusal.message;
    return isLeft || this.hasBeenSubmitted ? error : undefined;
  }

  #choose({ field: { options = [] }, input }: Row, name: string, typed: string | undefined): boolean {
    const by = { left: -1, right: 1, space: 1 }[name];
    const index = options.findIndex(({ text }) => text === input.text);
    this.#sought = by === undefined && typed !== undefined ? this.#sought + typed.toLowerCase() : '';
    const labels = options.map(({ label }) => label.toLowerCase());
    const starting = labels.findIndex((label, at) => label.startsWith(this.#sought) && options[at]?.text !== '');
    const found = starting >= 0 ? starting : labels.findIndex((label) => label.includes(this.#sought));
    const next = by !== undefined ? (index + by + options.length) % options.length : this.#sought ? found : index;
    input.set(options[next]?.text ?? input.text);
    return by !== undefined || typed !== undefined || name === 'backspace';
  }

  #evaluate(): void {
    let value = this.#base;
    this.#hasUnreadable = false;
    this.#live = this.#rows.filter((row) => {
      const { field, input, initial } = row;
      row.error = undefined;
      if (field.shows?.(value) === false) return false;
      try {
        if (input.text !== initial) value = field.write(value, input.text);
        if (field.isRequired && input.text.trim() === '') row.error = 'This is required.';
      } catch (error) {
        row.error = describeError(error);
        this.#hasUnreadable = true;
      }
      return true;
    });
    [this.value, this.#masked] = [value, this.#secrets.masked(value)];
    for (const row of this.#live) row.relevance = row.field.relevance?.(value) ?? row.relevance;
    this.ownErrors = this.#check(value).flatMap((problem) => {
      const row = this.#ownerOf(problem.path);
      if (!row) return sentence(formatProblem(problem));
      const isWhole = row.field.paths.some((path) => path.length === problem.path.length);
      row.error ??= sentence(isWhole ? `this ${problem.message}` : formatProblem(problem));
      return [];
    });
    this.#arrange();
  }

  /** A row with a chosen value or a problem is always in sight, and so is the one with the focus. */
  #arrange(): void {
    const { selected } = this.focus;
    const isPinned = (row: Row): boolean =>
      row === selected || isNeeded(row) || isChosen(row) || Boolean(row.error || row.refusal);
    const applying = this.#live.filter((row) => isPinned(row) || row.relevance.need !== 'unused');
    this.folded = this.#isUnfolded ? [] : applying.filter((row) => row.field.isMinor && !isPinned(row));
    this.focus.setItems(applying.filter((row) => !this.folded.includes(row)));
  }

  #ownerOf(path: Path): Row | undefined {
    return this.#live.find(({ field }) => covers(field, path));
  }

  #focusFirst(wanted: (row: Row) => boolean): boolean {
    const row = this.focus.items.find(wanted);
    if (row) this.focus.select(row.field);
    return row !== undefined;
  }
}

/** Beside its field, a problem need not name the object. */
export function refusalsOf(problems: readonly RuleProblem[]): Problem[] {
  return problems.map(({ path, message }) => ({ path, message: sentence(message.replace(/^invalid [^:]*: /, '')) }));
}

function sentence(text: string): string {
  return text
    .replaceAll('`', '')
    .replace(/^(it|this) /, capitalised)
    .replace(/[^.?]$/, '$&.');
}
