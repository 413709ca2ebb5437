import { Command, Option } from 'commander';
import { VERSION } from '../src/version.ts';
import { COMMAND_INDEX } from './command-index.ts';
import { completing } from './completion/sources.ts';
import { withExamples } from './examples.ts';

/** Commands that `words` do not name get only their line in the help. Without `words`, all are whole. */
export async function createProgram(words?: readonly string[]): Promise<Command> {
  const program = new Command('gw')
    .description("An API gateway that speaks Apache APISIX's Admin API.")
    .version(VERSION)
    .option(
      '--server <url>',
      "the Admin API's address (default: $GW_ADMIN_URL, the context's, or your running gateway's)",
    )
    .option('--key <key>', "the admin key (default: $GW_ADMIN_KEY, the context's, or your running gateway's)")
    .addOption(
      completing(
        'context',
        new Option('--context <name>', 'use this context, and not the current one or $GW_ADMIN_URL'),
      ),
    )
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  for (const [heading, entries] of Object.entries(COMMAND_INDEX)) {
    program.commandsGroup(heading);
    for (const { name, aliases, summary, load } of entries) {
      const command = program
        .command(name, { hidden: !summary })
        .description(summary ?? '')
        .aliases(aliases);
      if (!words || [name, ...aliases].some((word) => words.includes(word))) (await load())(command);
    }
  }
  program.helpCommand('help [command]', 'show the help of a command');
  return withExamples(
    program,
    'gw workshop',
    'gw serve',
    'gw',
    "gw route create --uri '/anything*' --upstream 127.0.0.1:8080",
  );
}
