import { formatPath, type Path } from '../../src/json.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { widthOf } from '../../src/text/width.ts';
import { counted } from '../../src/text/wording.ts';
import type { Size } from '../terminal/size.ts';
import { accent, bad, bold, clipped, dim, filled, type Line, styled, warning, wrapped } from '../text/line.ts';
import { onMouse } from '../widgets/mouse.ts';
import { clamp } from '../widgets/selection.ts';
import { type Form, isNeeded, type Row } from './form.ts';

const WIDEST_LABEL = 40;
const VALUE_WIDTH = 38;
/** With this much left over, each description stands beside its field. */
const ROOM_FOR_NOTES = 30;
const OPTIONS_AROUND = 4;
const MOST_KEPT_ROWS = 3;

export interface FormLayout {
  /** For the focused field's description. */
  readonly mostHelpRows?: number;
  /** What the object has that no field shows. */
  readonly kept?: readonly Path[];
}

export function formLines(
  form: Form,
  { width, height }: Size,
  { mostHelpRows = 3, kept = [] }: FormLayout = {},
): Line[] {
  const { items: rows, selected, index } = form.focus;
  const ending = [...foldLines(form, width), ...keptLines(kept, width)];
  if (!selected) return [[dim('  No settings are needed.')], ...ending];
  const labelWidth = Math.min(
    WIDEST_LABEL,
    Math.floor(width * 0.45),
    Math.max(...rows.map(({ field }) => widthOf(field.label) + 1)),
  );
  const margin = labelWidth + 4;
  const hasNotes = width - margin - VALUE_WIDTH >= ROOM_FOR_NOTES;

  const scroll = (by: number): void => form.step(by);

  function rowLines(row: Row): Line[] {
    const { label, help } = row.field;
    const [isFocused, error] = [row === selected, form.errorOf(row)];
    const name = [isFocused ? styled(label, 'accent', 'bold') : label, isNeeded(row) ? bold('*') : ''];
    const start = [isFocused ? styled('› ', 'accent', 'bold') : '  ', ...filled(name, labelWidth), '  '];
    const value = valueLine(form, row, isFocused, width - margin);
    const note = hasNotes && !isFocused ? [...filled(value, VALUE_WIDTH), '  ', dim(help)] : value;
    const complaint = error === undefined ? [] : wrapped([' '.repeat(margin), bad(`✗ ${error}`)], width, margin + 2);
    const { need, note: why = '' } = row.relevance;
    const isIdle = need === 'unused' && row.input.text !== '' && error === undefined;
    const caution = isIdle ? wrapped([' '.repeat(margin), warning(`! ${why}`)], width, margin + 2) : [];
    const click = (): void => form.focusOn(row);
    return [[...start, ...note], ...complaint, ...caution].map((line) => onMouse(line, { click, scroll }));
  }

  const helpRows = Math.min(mostHelpRows, Math.max(0, height - 5));
  const choices = selected.field.options ? [choicesLine(selected)] : [];
  const help = [...(selected.field.help ? wrapped([selected.field.help], width) : []), ...choices].slice(0, helpRows);
  const ownErrors = form.hasBeenSubmitted
    ? form.ownErrors.flatMap((error) => wrapped([bad(`✗ ${error}`)], width, 2))
    : [];
  const room = Math.max(1, height - ownErrors.length - (helpRows > 0 ? helpRows + 1 : 0));
  const blocks = rows.map(rowLines);
  const [before, all] = [blocks.slice(0, index).flat().length, [...blocks.flat(), ...ending]];
  const top = clamp(
    before - Math.floor((room - (blocks[index]?.length ?? 1)) / 2),
    0,
    Math.min(before, all.length - room),
  );
  const hidden = all.length - top - room;
  const legend = rows.some(isNeeded) ? '── * required ' : '';
  const rule = dim(legend + `${hidden > 0 ? ` ↓ ${hidden} more ` : ''}──`.padStart(width - legend.length, '─'));
  return [...ownErrors, ...all.slice(top, top + room), ...(helpRows > 0 ? [[rule], ...help] : [])];
}

function foldLines(form: Form, width: number): Line[] {
  const { folded } = form;
  if (folded.length === 0) return [];
  const names = folded.map(({ field }) => field.label).join(', ');
  const line = clipped(['  ', accent(`↓ ${counted(folded.length, 'more field')}`), dim(`: ${names}`)], width);
  return [onMouse(line, { click: () => form.unfold() })];
}

function keptLines(kept: readonly Path[], width: number): Line[] {
  if (kept.length === 0) return [];
  const text = `Also set, and kept: ${kept.map(formatPath).join(', ')}. Ctrl-O edits everything.`;
  return wrapped(['  ', dim(text)], width, 2).slice(0, MOST_KEPT_ROWS);
}

function valueLine(form: Form, row: Row, isFocused: boolean, width: number): Line {
  const { field, input, initial } = row;
  const isUntouched = input.text === initial;
  if (field.options) {
    // Another field may have set it, as https:// in a node sets the scheme.
    const text = isUntouched ? field.read(form.value) : input.text;
    const label = field.options.find((option) => option.text === text)?.label ?? text;
    const shown = text === '' ? dim(label) : label;
    return isFocused ? [accent('‹ '), shown, accent(' ›')] : [shown];
  }
  if (form.isSealed(row)) return [MASK, isFocused ? styled(' ', 'inverse') : ''];
  const hint = (row.relevance.need === 'alternative' && row.relevance.note) || field.placeholder;
  return [...input.line(width, isFocused, form.hiddenFrom(row)), input.text === '' ? dim(hint ?? '') : ''];
}

function choicesLine({ field: { options = [] }, input }: Row): Line {
  const named = options.filter(({ text }) => text !== '');
  const start = Math.max(0, named.findIndex(({ text }) => text === input.text) - OPTIONS_AROUND);
  const shown = named.slice(start, start + OPTIONS_AROUND * 4);
  return [
    dim(start > 0 ? '← → or type:  … ' : '← → or type:  '),
    ...shown
      .flatMap(({ text, label }) => [text === input.text ? styled(label, 'underline', 'bold') : dim(label), dim(' · ')])
      .slice(0, -1),
  ];
}
