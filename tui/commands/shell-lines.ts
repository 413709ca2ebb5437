import { toCurl } from '../../src/client/curl.ts';
import { printable } from '../../src/text/printable.ts';
import { shellWord } from '../../src/text/shell.ts';
import type { Session } from '../session/session.ts';
import { accent, dim, type Line, wrapped } from '../text/line.ts';
import type { Command, Commands } from './log.ts';

const TAKE_SEVERAL_IDS = ['delete', 'enable', 'disable'];

/** Which gateway the commands are to reach, and whether they may show secrets. */
interface ShellContext {
  readonly options: { readonly targetFlags?: readonly string[] };
  readonly session: Pick<Session, 'client'>;
  readonly showsSecrets: boolean;
}

/** The `gw` commands, and then the curl calls. */
export function shellLines({ options, session, showsSecrets }: ShellContext, commands: Commands): string[] {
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
  return shellLines(context, commands).flatMap((line) =>
    wrapped([dim('$ '), line.startsWith('gw') ? accent(line) : line], width, 4),
  );
}
