import type { ReactNode } from 'react';
import { withSecretsMasked } from '../../src/client/masking.ts';
import { isObject, type JsonObject } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { pluginCalled, pluginSchemaOn } from '../../src/resources/object-schema.ts';
import type { Problem, Schema } from '../../src/schema/types.ts';
import { editValue } from '../changes/raw-edit.ts';
import { cancelKey, editorKey, mayRebuild } from '../forms/draft-keys.ts';
import { pathsOutside } from '../forms/field.ts';
import { Form, schemaProblems } from '../forms/form.ts';
import { formLines } from '../forms/form-lines.ts';
import { WithPreview } from '../forms/preview.tsx';
import { schemaFields } from '../forms/schema-fields.ts';
import { secretsOf } from '../forms/secrets.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Panel } from '../widgets/panel.tsx';

export interface PluginFormOptions {
  readonly holder: ResourceRef;
  readonly name: string;
  readonly conf: JsonObject;
  /** The same with its secrets. */
  readonly stored: unknown;
  onSubmit(conf: JsonObject, form: PluginFormScreen): void;
}

/** One plugin's settings. All that it knows of the plugin comes from the gateway's schema. */
export class PluginFormScreen implements Screen {
  readonly isDraft = true;
  readonly #ui: Ui;
  readonly #options: PluginFormOptions;
  #form: Form;
  #wasEditedAsText = false;

  constructor(ui: Ui, options: PluginFormOptions) {
    this.#ui = ui;
    this.#options = options;
    this.#form = this.#formOver(options.conf);
  }

  get textHandler(): TextHandler {
    return this.#form.textHandler;
  }

  get hasUnsavedWork(): boolean {
    return this.#form.isChanged || this.#wasEditedAsText;
  }

  /** The problems' paths start at the holder. */
  refuse(problems: readonly Problem[]): void {
    const own = problems.filter(({ path }) => path[0] === 'plugins' && path[1] === this.#options.name);
    this.#form.refuse(own.map((problem) => ({ ...problem, path: problem.path.slice(2) })));
  }

  bindings(): Binding[] {
    const { name, onSubmit } = this.#options;
    const editAsText = (): void => {
      const edited = mayRebuild(this.#ui, this.#form) && editValue(this.#ui, name, this.#form.value);
      if (edited) [this.#form, this.#wasEditedAsText] = [this.#formOver(edited), true];
    };
    return [
      { keys: ['enter', 'ctrl-s'], label: 'done', run: () => this.#form.submit() && onSubmit(this.#form.value, this) },
      ...this.#form.bindings(),
      cancelKey(this.#ui, this.hasUnsavedWork),
      editorKey(editAsText),
    ];
  }

  view(size: Size): ReactNode {
    const { holder, name } = this.#options;
    const { showsSecrets, session } = this.#ui;
    const value = { plugins: { [name]: this.#form.value } };
    return (
      <WithPreview
        size={size}
        value={() => (showsSecrets ? value : withSecretsMasked(holder.kind, value, session.plugins))}
      >
        {(own) => (
          <Panel size={own} title={`${name} on ${describeRef(holder)}`} isFocused>
            {(inner) => formLines(this.#form, inner, { kept: pathsOutside(this.#form.fields, this.#form.value) })}
          </Panel>
        )}
      </WithPreview>
    );
  }

  #formOver(conf: JsonObject): Form {
    const { holder, name, stored } = this.#options;
    const plugin = pluginCalled(this.#ui.session.pluginsFor(holder.kind), name);
    const schema = pluginSchemaOn(holder.kind, plugin) ?? {};
    const fields = schemaFields(
      this.#ui.session.status ? schema : sortedByName(schema),
      schema === plugin?.schema ? plugin.example : undefined,
    );
    return new Form(fields, conf, secretsOf(this.#ui, holder.kind, stored, ['plugins', name]), (value) =>
      schemaProblems(schema, value),
    );
  }
}

const sorted = new WeakMap<Schema, Schema>();

/** APISIX serves a schema's fields in the order of a hash table, which differs from one start to the next. */
function sortedByName(schema: Schema): Schema {
  const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => a.localeCompare(b, 'en');
  const revive = (key: string, part: unknown): unknown =>
    key === 'properties' && isObject(part) ? Object.fromEntries(Object.entries(part).sort(byName)) : part;
  // The validator keeps what it compiles, for each schema object.
  if (!sorted.has(schema)) sorted.set(schema, JSON.parse(JSON.stringify(schema), revive));
  return sorted.get(schema) as Schema;
}
