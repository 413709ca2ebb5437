import type { Command } from 'commander';

const examples = new WeakMap<Command, readonly string[]>();

/** Adds a command to `parent`. Every one has an example, for its help and for the reference. */
export function addCommand(
  parent: Command,
  name: string,
  description: string,
  ...lines: [string, ...string[]]
): Command {
  return withExamples(parent.command(name).description(description), ...lines);
}

export function withExamples(command: Command, ...lines: [string, ...string[]]): Command {
  examples.set(command, lines);
  return command.addHelpText(
    'after',
    `\n${lines.length > 1 ? 'Examples' : 'Example'}:\n${lines.map((line) => `  ${line}`).join('\n')}`,
  );
}

export function examplesOf(command: Command): readonly string[] {
  return examples.get(command) ?? [];
}
