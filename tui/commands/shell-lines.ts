import { toCurl } from '../../src/client/curl.ts';
import { printable } from '../../src/text/printable.ts';
import { shellWord } from '../../src/text/shell.ts';
import type { Session } from '../session/session.ts';
import { accent, dim, type Line, wrapped } from '../text/line.ts';
import { Memo } from '../widgets/memo.ts';
import type { Command, Commands } from './log.ts';

const TAKE_SEVERAL_IDS = ['delete', 'enable', 'disable'];

/** One action can have thousands of commands, and is drawn again for each key. */
const memos = new WeakMap<Commands, { texts: Memo<string[]>; lines: Memo<Line[]> }>();

/** Which gateway the commands are to reach, and whether they may show secrets. */
interface ShellContext {
  readonly options: { readonly targetFlags?: readonly string[] };
  readonly session: Pick<Session, 'client'>;
  readonly showsSecrets: boolean;
}

/** The `gw` commands, and then the curl calls. */
export function shellLines(context: ShellContext, commands: Commands): string[] {
  const inputs = [context.options, context.session.client, context.showsSecrets];
  return memosOf(commands).texts.of(inputs, () => linesFor(context, commands));
}

function linesFor({ options, session, showsSecrets }: ShellContext, commands: Commands): string[] {
  const all = commands(showsSecrets);
  const gwLine = (words: readonly string[]): string =>
    ['gw', ...(options.targetFlags ?? []), ...words].map((word) => shellWord(printable(word))).join(' ');
  return [
    ...merged(all).map((command) => ('line' in command ? command.line : gwLine(command.words))),
    ...all.flatMap((command) => ('call' in command ? toCurl(session.client.target, command.call) : [])),
  ];
}

/** The same verb for several objects is one command. */
function merged(commands: readonly Command[]): readonly Command[] {
  const [first] = commands;
  if (!first || !('words' in first) || !TAKE_SEVERAL_IDS.includes(first.words[1] ?? '')) return commands;
  const [noun, verb] = first.words;
  const ids = commands.flatMap((command) =>
    'words' in command && command.words.length === 3 && command.words[0] === noun && command.words[1] === verb
      ? command.words.slice(2)
      : [],
  );
  return ids.length === commands.length ? [{ ...first, words: [...first.words, ...ids.slice(1)] }] : commands;
}

export function commandLines(context: ShellContext, commands: Commands, width: number): Line[] {
  const texts = shellLines(context, commands);
  return memosOf(commands).lines.of([texts, width], () =>
    texts.flatMap((text) => wrapped([dim('$ '), text.startsWith('gw') ? accent(text) : text], width, 4)),
  );
}

function memosOf(commands: Commands) {
  const own = memos.get(commands) ?? { texts: new Memo<string[]>(), lines: new Memo<Line[]>() };
  memos.set(commands, own);
  return own;
}
