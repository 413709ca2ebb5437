import type { ReactNode } from 'react';
import { withSecretsMasked } from '../../src/client/masking.ts';
import { editableValue } from '../../src/editing/object-text.ts';
import type { LiveRule, RuleProblem } from '../../src/insight/apply.ts';
import { canonicalJson, type JsonObject, type Path } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { objectSchema } from '../../src/resources/object-schema.ts';
import type { Problem } from '../../src/schema/types.ts';
import { EditProposal, type ObjectEdit } from '../changes/proposal.ts';
import { editValue } from '../changes/raw-edit.ts';
import { ReviewScreen } from '../changes/review.tsx';
import { cancelKey, editorKey, mayRebuild } from '../forms/draft-keys.ts';
import { covers, type Field, pathsOutside } from '../forms/field.ts';
import { Form, refusalsOf, schemaProblems } from '../forms/form.ts';
import { formLines } from '../forms/form-lines.ts';
import { WithPreview } from '../forms/preview.tsx';
import { secretsOf } from '../forms/secrets.ts';
import { PluginPicker } from '../plugins/picker.tsx';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { dim, type Line, styled } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Panel } from '../widgets/panel.tsx';
import { newDraft, type Page, pagesFor } from './object-pages.ts';
import { SAVE_AS } from './upstream-fields.ts';

export interface WizardOptions {
  readonly kind: KindName;
  /** Absent for a new object. */
  readonly opened?: LiveRule;
  onSaved?(id: string): void;
}

/** Makes or changes an object, page by page. Stored secrets are masks in its draft, which stand for "as before". */
export class WizardScreen implements Screen {
  readonly isDraft = true;
  readonly #ui: Ui;
  readonly #options: WizardOptions;
  readonly #pages: readonly Page[];
  readonly #start: JsonObject;
  #draft: JsonObject;
  #index = 0;
  #page: Form | PluginPicker;
  #refusals: readonly Problem[] = [];
  #allFields: readonly Field[] = [];

  constructor(ui: Ui, options: WizardOptions) {
    const { kind, opened } = options;
    this.#ui = ui;
    this.#options = options;
    this.#pages = pagesFor(kind, !opened, ui.session);
    this.#start = opened ? { id: opened.id, ...editableValue(opened, ui.session.plugins) } : newDraft(kind, ui.session);
    this.#draft = this.#start;
    this.#page = this.#build();
  }

  get textHandler(): TextHandler | undefined {
    return this.#page.textHandler;
  }

  get hasUnsavedWork(): boolean {
    return (
      canonicalJson(this.#value) !== canonicalJson(this.#start) || (this.#page instanceof Form && this.#page.isChanged)
    );
  }

  update(): void {
    if (this.#page instanceof PluginPicker) this.#page.update();
  }

  bindings(): Binding[] {
    const isLast = this.#index === this.#pages.length - 1;
    const next: Binding = {
      keys: [this.#page instanceof Form ? 'enter' : 'tab'],
      label: isLast ? 'review' : 'next',
      run: () => this.#goOn(!isLast),
    };
    const back = { keys: ['esc'], label: 'back', run: () => this.#mayLeavePage() && this.#turnTo(this.#index - 1) };
    return [
      ...(this.#page instanceof Form ? [next, ...this.#page.bindings()] : [...this.#page.bindings(), next]),
      this.#index > 0 ? back : cancelKey(this.#ui, this.hasUnsavedWork),
      { keys: ['ctrl-s'], label: 'review', isQuiet: isLast, run: () => this.#goOn(false) },
      editorKey(() => this.#mayLeavePage() && this.#editAsText()),
    ];
  }

  view(size: Size): ReactNode {
    const { kind, opened } = this.#options;
    const { showsSecrets, session } = this.#ui;
    const title = opened ? `Edit ${describeRef(opened)}` : `New ${kinds[kind].label}`;
    const [page, note] = [this.#page, this.#trail(this.#index)];
    if (page instanceof PluginPicker) return page.view(size, title, note);
    const preview = (): unknown => {
      const { id, written } = this.#objectEdits().at(-1) as ObjectEdit;
      const value = { [kinds[kind].idField ?? 'id']: id, ...written };
      return showsSecrets ? value : withSecretsMasked(kind, value, session.plugins);
    };
    return (
      <WithPreview size={size} value={preview}>
        {(own) => (
          <Panel size={own} title={title} note={note} isFocused>
            {(inner) => formLines(page, inner, { kept: this.#kept })}
          </Panel>
        )}
      </WithPreview>
    );
  }

  get #value(): JsonObject {
    return this.#page instanceof Form ? this.#page.value : this.#draft;
  }

  /** What the draft has that no page shows. */
  get #kept(): Path[] {
    const value = this.#value;
    const { id: _, plugins: __, [kinds[this.#options.kind].idField ?? 'id']: ___, ...settings } = value;
    return pathsOutside(
      this.#allFields.filter((field) => field.shows?.(value) !== false),
      settings,
    );
  }

  get #ref(): ResourceRef {
    return { kind: this.#options.kind, id: String(this.#draft.id ?? '') };
  }

  #trail(current: number): Line {
    return [...this.#pages.map(({ title }) => title), 'Review'].flatMap((title, index) => [
      index > 0 ? dim(' › ') : '',
      index === current ? styled(`[${title}]`, 'accent', 'bold') : dim(title),
    ]);
  }

  #build(): Form | PluginPicker {
    const fields = this.#pages[this.#index]?.fields?.(this.#draft);
    const { navigator, session } = this.#ui;
    if (!fields) {
      return new PluginPicker(this.#ui, this.#ref, {
        value: () => this.#draft,
        begin: () => (value) => {
          this.#draft = value;
          if (navigator.top !== this) navigator.pop();
        },
        stored: () => this.#options.opened?.value,
        refusals: () => this.#refusals,
        onContinue: () => this.#goOn(false),
      });
    }
    this.#allFields = this.#pages.flatMap((page) => page.fields?.(this.#draft) ?? []);
    const schema = objectSchema(this.#ref, session.pluginsFor(this.#ref.kind));
    // What other pages have yet to fill in is no fault of this one.
    const isOwn = ({ path }: Problem): boolean => fields.some((field) => covers(field, path));
    const check = ({ id: _, plugins: __, [SAVE_AS]: ___, ...value }: JsonObject): Problem[] =>
      schemaProblems(schema, value).filter(
        (problem) => isOwn(problem) && problem.path[0] !== kinds[this.#options.kind].idField,
      );
    return new Form(fields, this.#draft, secretsOf(this.#ui, this.#options.kind, this.#options.opened?.value), check);
  }

  #mayLeavePage(): boolean {
    return !(this.#page instanceof Form) || mayRebuild(this.#ui, this.#page);
  }

  #turnTo(index: number): void {
    this.#draft = this.#value;
    this.#index = index;
    this.#page = this.#build();
  }

  #goOn(byOnePage: boolean): void {
    for (;;) {
      if (this.#page instanceof Form && !this.#page.submit()) return;
      const isLast = this.#index === this.#pages.length - 1;
      if (isLast) break;
      this.#turnTo(this.#index + 1);
      if (byOnePage) return;
    }
    const objectEdits = this.#objectEdits();
    const { id } = objectEdits.at(-1) as ObjectEdit;
    this.#refusals = [];
    this.#ui.navigator.push(
      new ReviewScreen(this.#ui, new EditProposal(this.#ui, objectEdits), {
        note: this.#trail(this.#pages.length),
        onRefused: (problems) => this.#showRefusal(problems),
        onApplied: () => this.#options.onSaved?.(id),
      }),
    );
  }

  #objectEdits(): ObjectEdit[] {
    const { kind, opened } = this.#options;
    const { id = '', [SAVE_AS]: sharedAs, ...written } = this.#value;
    const own = { kind, id: String(id), opened };
    if (sharedAs === undefined) return [{ ...own, written }];
    const { upstream, ...rest } = written;
    return [
      { kind: 'upstream', id: String(sharedAs), written: upstream as JsonObject },
      { ...own, written: { ...rest, upstream_id: sharedAs } },
    ];
  }

  /** Going back from the review then leads straight to the field at fault. */
  #showRefusal(problems: readonly RuleProblem[]): void {
    const placed = problems.map((problem) =>
      problem.kind === this.#options.kind ? problem : { ...problem, path: ['upstream', ...problem.path] },
    );
    this.#refusals = refusalsOf(placed);
    const [{ path = [] } = {}] = this.#refusals;
    for (const index of this.#pages.keys()) {
      this.#turnTo(index);
      if (this.#page instanceof Form ? this.#page.owns(path) : path[0] === 'plugins') break;
    }
    this.#page.refuse(this.#refusals);
  }

  #editAsText(): void {
    const { id, [SAVE_AS]: sharedAs, ...rest } = this.#value;
    const { kind, opened } = this.#options;
    const edited = editValue(this.#ui, kinds[kind].noun, opened ? rest : { id, ...rest });
    if (!edited) return;
    const newId = String(edited.id ?? id ?? '');
    if (opened && newId !== id) this.#ui.status.warn('An id cannot be changed, so it stays as it was.');
    this.#draft = { ...edited, id: opened ? id : newId, ...(sharedAs !== undefined && { [SAVE_AS]: sharedAs }) };
    this.#page = this.#build();
  }
}
