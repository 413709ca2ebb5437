// The command reference, made from the commands.
import { examplesOf } from '../dist/cli/examples.js';
import { COMMAND_NOTES, OBJECT_NOTES } from './cli-notes.js';
import { code, page, table } from './markdown.js';

const visible = (command) =>
  command
    .createHelp()
    .visibleCommands(command)
    .filter((each) => each.name() !== 'help');
const pathOf = (command) => (command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name());
const escaped = (text) => text.replace(/[*<[]/g, '\\$&');

export const allCommands = (command) => [command, ...visible(command).flatMap(allCommands)];

function optionRows(command) {
  const help = command.createHelp();
  return [
    ...command.registeredArguments.map((argument) => [
      code(argument.name()),
      escaped(help.argumentDescription(argument)),
    ]),
    ...command.options
      .filter(({ hidden }) => !hidden)
      .map((option) => [code(option.flags), escaped(help.optionDescription(option))]),
  ];
}

/** Rows that every kind's command of this name has are given once. */
function sharedRows(groups, name) {
  const [first, ...others] = groups.map((group) => optionRows(group.commands.find((each) => each.name() === name)));
  return first.filter((row) => others.every((rows) => rows.some((other) => String(other) === String(row))));
}

const sentence = (text) => `${escaped(text[0].toUpperCase() + text.slice(1))}.`;
const examplesBlock = (commands) => `\`\`\`sh\n${commands.flatMap(examplesOf).join('\n')}\n\`\`\``;
const tableOf = (rows) => (rows.length > 0 ? [table(['Argument or flag', 'Meaning'], rows)] : []);

const usageOf = (command) =>
  [
    pathOf(command),
    ...command.registeredArguments.map((each) => `${each.name().toUpperCase()}${each.variadic ? '…' : ''}`),
  ].join(' ');

function section(command) {
  return [
    `### ${usageOf(command)}`,
    sentence(command.description()),
    ...(COMMAND_NOTES[pathOf(command)] ?? []),
    ...tableOf(optionRows(command)),
    examplesBlock([command]),
  ];
}

export function cliPage(program) {
  const groups = visible(program).filter((command) => command.commands.some((each) => each.name() === 'edit'));
  const namesIn = (group) => visible(group).map((command) => command.name());
  const verbs = namesIn(groups[0]).filter((verb) => groups.every((group) => namesIn(group).includes(verb)));
  const shared = verbs.flatMap((verb) => sharedRows(groups, verb).map(([flag, meaning]) => ({ verb, flag, meaning })));
  const isOwn = ([flag]) => flag.includes('-') && !shared.some((row) => row.flag === flag);
  const sharedTable = [...new Set(shared.map(({ flag }) => flag))].flatMap((flag) => {
    const rows = shared.filter((row) => row.flag === flag);
    const verbsFor = (meaning) => rows.filter((row) => row.meaning === meaning).map(({ verb }) => verb);
    return [...new Set(rows.map(({ meaning }) => meaning))].map((meaning) => [
      flag,
      verbsFor(meaning).join(', '),
      meaning,
    ]);
  });
  const others = visible(program)
    .filter((command) => !groups.includes(command))
    .flatMap(allCommands);
  return page(
    'the command',
    '# Commands',
    'Exit codes are 0 for success, 1 for a failure, 2 for wrong usage, and 3 for what `--exit-code` finds. Data goes to stdout, and all else to stderr. A pipe or `NO_COLOR` gets no colour, and a pipe no questions. [Managing rules](rules.md) says how the commands fit together.',
    ...tableOf(optionRows(program)),
    '## Objects',
    'Every kind has these commands, shown here for routes. Routes and certificates also have `enable` and `disable`.',
    table(
      ['Command', 'Meaning'],
      visible(groups[0]).map((command) => [code(usageOf(command)), sentence(command.description())]),
    ),
    ...OBJECT_NOTES,
    'These flags are the same for every kind.',
    table(['Flag', 'For', 'Meaning'], sharedTable),
    ...groups.flatMap((group) => [
      `### ${pathOf(group)}`,
      sentence(group.description()),
      ...tableOf([...new Map(visible(group).flatMap(optionRows).filter(isOwn))]),
      examplesBlock(
        ['create', 'update', 'disable', 'enable'].flatMap((verb) =>
          visible(group).filter((each) => each.name() === verb),
        ),
      ),
    ]),
    '## Other commands',
    ...others.filter((command) => command.commands.length === 0).flatMap(section),
  );
}
