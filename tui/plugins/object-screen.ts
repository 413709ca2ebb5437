import type { ReactNode } from 'react';
import { editableValue } from '../../src/editing/object-text.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { EditProposal } from '../changes/proposal.ts';
import { ReviewScreen } from '../changes/review.tsx';
import { refusalsOf } from '../forms/form.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { PluginPicker } from './picker.tsx';

/** The plugins of a stored object. Each change here goes straight to its review. */
export class ObjectPluginsScreen implements Screen {
  readonly picker: PluginPicker;
  readonly #ref: ResourceRef;

  constructor(ui: Ui, rule: LiveRule, selected?: string) {
    const { session, navigator } = ui;
    const { kind, id } = rule;
    const latest = (): LiveRule => session.rules.get(rule) ?? rule;
    this.#ref = rule;
    this.picker = new PluginPicker(
      ui,
      rule,
      {
        value: () => editableValue(latest(), session.plugins),
        stored: () => latest().value,
        begin() {
          const opened = latest();
          return (written, form) => {
            const proposal = new EditProposal(ui, [{ kind, id, opened, written }]);
            navigator.push(
              new ReviewScreen(ui, proposal, { onRefused: (problems) => form?.refuse(refusalsOf(problems)) }),
            );
          };
        },
      },
      selected,
    );
  }

  get textHandler(): TextHandler | undefined {
    return this.picker.textHandler;
  }

  update(): void {
    this.picker.update();
  }

  bindings(): Binding[] {
    return this.picker.bindings();
  }

  view(size: Size): ReactNode {
    return this.picker.view(size, `Plugins of ${describeRef(this.#ref)}`);
  }
}
