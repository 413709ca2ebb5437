// The keys that act on the marked objects, or else on the one under the cursor.
import { editableValue } from '../../src/editing/object-text.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { JsonObject } from '../../src/json.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { applyAtOnce } from '../changes/at-once.ts';
import { describeRefs, EditProposal, type ObjectEdit } from '../changes/proposal.ts';
import { ReviewScreen } from '../changes/review.tsx';
import type { Ui } from '../screens/ui.ts';
import type { Binding } from '../widgets/binding.ts';
import type { Marks } from '../widgets/marks.ts';
import type { Selection } from '../widgets/selection.ts';
import { labelsScreen } from './labels.ts';

const isOff = ({ value }: LiveRule): boolean => value.status === 0;

export function batchKeys(ui: Ui, marks: Marks<LiveRule>, selection: Selection<LiveRule>): Binding[] {
  const { selected } = selection;
  const { session, navigator } = ui;
  const rules = marks.count > 0 ? marks.marked : selected ? [selected] : [];
  const [first] = rules;
  if (!first) return [];
  const { properties = {} } = kinds[first.kind].schema;
  const count = marks.count > 0 ? ` ${marks.count.toLocaleString('en')}` : '';
  const editsOf = (some: readonly LiveRule[], change?: (value: JsonObject) => JsonObject): ObjectEdit[] =>
    some.map((opened) => {
      const { kind, id } = opened;
      return { kind, id, opened, written: change?.(editableValue(opened, session.plugins)) };
    });
  const review = (proposal: EditProposal): void =>
    navigator.push(new ReviewScreen(ui, proposal, { onApplied: () => marks.clear() }));

  const areOff = rules.every(isOff);
  const switchOver = (): unknown => {
    const changing = rules.filter((rule) => isOff(rule) === areOff);
    const edits = editsOf(changing, (value) => ({ ...value, status: Number(areOff) }));
    const verbs = areOff ? (['Switch on', 'Switched on'] as const) : (['Switch off', 'Switched off'] as const);
    const proposal = new EditProposal(ui, edits, { verbs });
    const isPlain = marks.count === 0 && first.kind === 'route' && !selection.isDisplaced;
    return isPlain ? applyAtOnce(ui, proposal) : review(proposal);
  };
  const relabel = (): void => {
    const values = rules.map(({ value }) => value);
    const onTyped = (change: (value: JsonObject) => JsonObject): void =>
      review(new EditProposal(ui, editsOf(rules, change), { verbs: ['Label', 'Labelled'] }));
    navigator.push(labelsScreen(ui, describeRefs(rules), values, onTyped));
  };
  const keys: (Binding | undefined)[] = [
    { keys: ['d', 'delete'], label: `delete${count}`, run: () => review(new EditProposal(ui, editsOf(rules))) },
    properties.status && { keys: ['x'], label: `switch${count} ${areOff ? 'on' : 'off'}`, run: switchOver },
    properties.labels && { keys: ['#'], label: `label${count}`, run: relabel },
  ];
  return keys.flatMap((binding) => (binding ? { ...binding, isChange: true } : []));
}
