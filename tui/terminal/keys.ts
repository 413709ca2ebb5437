// ink's own input runs keys that arrive together into one, and cannot tell Backspace from Delete or a paste from typing.
import { emitKeypressEvents, type Interface, type Key as Keypress } from 'node:readline';

export interface Key {
  /** The character itself, or such as `enter`, `shift-tab`, `ctrl-s` and `paste`. */
  readonly name: string;
  /** What it would put in a field. */
  readonly text?: string;
}

/** A click of the left button, or a turn of the wheel. Columns and rows count from 0. */
export interface MouseEvent {
  readonly action: 'click' | 'wheel-up' | 'wheel-down';
  readonly column: number;
  readonly row: number;
}

/** How long an Esc may still turn out to be the start of an arrow key. */
const ESCAPE_MS = 40;
const MAX_PASTE_LENGTH = 1024 * 1024;
const MOUSE_ACTIONS: Readonly<Record<string, MouseEvent['action']>> = { 0: 'click', 64: 'wheel-up', 65: 'wheel-down' };
/** A report in SGR form has ended, or one in the older form of three characters, which is dropped. */
const WHOLE_REPORT = /^(<[\d;]*[^\d;]|M...)$/su;
const RENAMED: Readonly<Record<string, string>> = { return: 'enter', escape: 'esc' };

export function keyFor(character: string): Key {
  return { name: character === ' ' ? 'space' : character, text: character };
}

export function readKeys(
  input: NodeJS.ReadableStream,
  onKey: (key: Key) => void,
  onMouse: (event: MouseEvent) => void,
): void {
  let pasted: string | undefined;
  // readline knows no mouse reports: it gives their start as one key, and each character after that as another.
  let report: string | undefined;
  emitKeypressEvents(input, { escapeCodeTimeout: ESCAPE_MS } as unknown as Interface);
  input.on('keypress', (_: unknown, press: Keypress) => {
    const { sequence = '' } = press;
    if (report !== undefined) {
      report += sequence;
      if (!WHOLE_REPORT.test(report) && !sequence.startsWith('\x1b')) return;
      const [, button = '', column, row] = /^<(\d+);(\d+);(\d+)M$/.exec(report) ?? [];
      const action = MOUSE_ACTIONS[button];
      report = undefined;
      if (action) onMouse({ action, column: Number(column) - 1, row: Number(row) - 1 });
    } else if (pasted === undefined && /^\x1b+\[[<M]$/.test(sequence)) {
      if (sequence.startsWith('\x1b\x1b')) onKey({ name: 'esc' });
      report = sequence.slice(-1);
    } else if (press.name === 'paste-start') pasted = '';
    else if (pasted === undefined) for (const key of keysOf(press)) onKey(key);
    else if (press.name !== 'paste-end') pasted += pasted.length < MAX_PASTE_LENGTH ? press.sequence : '';
    else {
      onKey({ name: 'paste', text: pasted.replace(/\r\n?/g, '\n').replace(/\n+$/, '') });
      pasted = undefined;
    }
  });
}

function keysOf({ sequence = '', name = '', ctrl, shift, meta }: Keypress): Key[] {
  const esc = { name: 'esc' };
  if (/^\x1b+$/.test(sequence)) return [...sequence].map(() => esc);
  // No key here takes Alt, so this is an Esc with the next key hard behind it.
  if (meta && /^\x1b+[^[O]$/u.test(sequence)) {
    const own = sequence.replace(/^\x1b+/, '');
    return [...keysOf({ sequence: sequence.slice(0, -own.length) }), ...keysOf({ sequence: own, name, ctrl })];
  }
  if (/^[^\x00-\x1f\x7f]+$/.test(sequence)) return [keyFor(sequence)];
  const modifier = ctrl ? 'ctrl-' : shift && name === 'tab' ? 'shift-' : '';
  return [...(sequence.startsWith('\x1b\x1b') ? [esc] : []), { name: modifier + (RENAMED[name] ?? name) }];
}
