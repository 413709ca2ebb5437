// What could come next on a command line.
import type { Argument, Command, Option } from 'commander';
import { LOCAL_CONTEXT, readContexts } from '../../src/client/contexts.ts';
import { resolveTarget, type TargetFlags } from '../../src/client/target.ts';
import { kindNames, kinds } from '../../src/resources/kinds.ts';
import { compareIds } from '../../src/resources/order.ts';
import { type Source, sourceOf } from './sources.ts';

/** A Tab must not hang on a gateway that does. */
const TIMEOUT_MS = 2000;
/** What a gateway says goes onto a command line, so it must need no quoting. */
const PLAIN_WORD = /^[\w./-]+$/;

/** The last of `words` is the one being typed. */
export async function suggest(program: Command, words: readonly string[]): Promise<string[]> {
  const typed = words.at(-1) ?? '';
  const [, flag, start = ''] = /^(--[\w-]+)=(.*)/.exec(typed) ?? [];
  if (flag) return (await suggest(program, [...words.slice(0, -1), flag, start])).map((word) => `${flag}=${word}`);
  const flags: Record<string, string> = {};
  let [command, place] = [program, 0];
  let pending: Option | undefined;
  const optionsOf = (): Option[] => [...command.options, ...program.options].filter(({ hidden }) => !hidden);
  // bash splits `--flag=value` and addresses at = and :.
  const whole = words
    .slice(0, -1)
    .join('\0')
    .replace(/\0([=:])(\0|$)/g, '$1')
    .split('\0');

  for (const word of whole.filter(Boolean)) {
    const [name, value] = word.split(/=(.*)/s);
    const subcommand = command.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
    if (pending) [flags[pending.attributeName()], pending] = [word, undefined];
    else if (word.startsWith('-')) {
      const option = optionsOf().find(({ long, short }) => name === long || name === short);
      if (option?.required && value) flags[option.attributeName()] = value;
      else if (option?.required) pending = option;
    } else if (subcommand) command = subcommand;
    else place++;
  }

  const { registeredArguments: expected } = command;
  const target = pending ?? expected[place] ?? (expected.at(-1)?.variadic ? expected.at(-1) : undefined);
  let all: readonly string[] = [];
  if (!pending && typed.startsWith('-')) all = [...optionsOf().flatMap(({ long }) => long ?? []), '--help'];
  else if (!pending && command.commands.length > 0)
    all = command
      .createHelp()
      .visibleCommands(command)
      .map((each) => each.name());
  else if (target) all = await valuesFor(target, flags).catch(() => []);
  // Where a flag names the parent, the rest of the id is enough.
  const scope = pending ? undefined : (flags.consumer ?? flags.service);
  const own = all.map((word) => (scope && word.startsWith(`${scope}/`) ? word.slice(scope.length + 1) : word));
  return own.filter((word) => word.startsWith(typed) && PLAIN_WORD.test(word));
}

async function valuesFor(target: Option | Argument, flags: TargetFlags): Promise<readonly string[]> {
  const source = sourceOf(target);
  if (source === 'context') return [LOCAL_CONTEXT, ...readContexts().contexts.map(({ name }) => name)];
  if (source === 'kind') return kindNames.map((kind) => kinds[kind].noun);
  return source ? fromGateway(source, flags) : (target.argChoices ?? []);
}

async function fromGateway(source: Exclude<Source, 'context' | 'kind'>, flags: TargetFlags): Promise<string[]> {
  const { AdminClient } = await import('../../src/client/admin-client.ts');
  const client = new AdminClient(resolveTarget(flags));
  const timer = setTimeout(() => void client.close(), TIMEOUT_MS);
  try {
    if (source === 'plugin') return Object.keys(await client.plugins()).sort();
    return (await client.rules.all([source])).rules.map(({ id }) => id).sort(compareIds);
  } finally {
    clearTimeout(timer);
    await client.close();
  }
}
