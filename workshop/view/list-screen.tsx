import type { ReactNode } from 'react';
import type { Screen } from '../../tui/screens/screen.ts';
import type { Size } from '../../tui/terminal/size.ts';
import { dim } from '../../tui/text/line.ts';
import type { Binding } from '../../tui/widgets/binding.ts';
import { Panel } from '../../tui/widgets/panel.tsx';
import { Selection } from '../../tui/widgets/selection.ts';
import { rowOf } from '../../tui/widgets/table.ts';
import type { Lesson } from '../catalogue/lesson.ts';
import { listEntry } from '../text/lesson-lines.ts';
import type { ViewContext } from './context.ts';

export class ListScreen implements Screen {
  readonly #view: ViewContext;
  readonly #selection = new Selection<Lesson>(({ id }) => id);

  constructor(view: ViewContext) {
    this.#view = view;
    this.#selection.setItems(view.workshop.catalogue.lessons);
    this.#selection.select(view.watcher.active.lesson.id);
  }

  bindings(): Binding[] {
    const open = (): Promise<void> => this.#view.enter({ lesson: this.#selection.selected });
    return [{ keys: ['enter'], label: 'start it', run: open }, ...this.#selection.bindings()];
  }

  view(size: Size): ReactNode {
    const selection = this.#selection;
    const { progress } = this.#view.watcher;
    return (
      <Panel size={size} title="Lessons" isFocused position={() => selection.position}>
        {({ width, height }) =>
          selection.window(height).map((lesson, row, shown) => {
            const course = lesson.course === shown[row - 1]?.course ? '' : dim(lesson.course.title);
            return rowOf([...listEntry(lesson, progress), course], width, lesson === selection.selected);
          })
        }
      </Panel>
    );
  }
}
