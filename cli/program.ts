import { Command, Option } from 'commander';
import { VERSION } from '../src/version.ts';
import { addCompletionCommands } from './commands/completion.ts';
import { addContextCommands } from './commands/context.ts';
import { addDoctorCommand } from './commands/doctor.ts';
import { addExplainCommand } from './commands/explain.ts';
import { addHistoryCommands } from './commands/history.ts';
import { addImportCommand } from './commands/import.ts';
import { addPluginCommands } from './commands/plugin.ts';
import { addReplayCommand } from './commands/replay.ts';
import { addResourceCommands } from './commands/resource.ts';
import { addRuleFileCommands } from './commands/rule-files.ts';
import { addServeCommand } from './commands/serve.ts';
import { addStatusCommand } from './commands/status.ts';
import { addTapCommand } from './commands/tap.ts';
import { addUiCommand } from './commands/ui.ts';
import { addUsageCommand } from './commands/usage.ts';
import { addWorkshopCommands } from './commands/workshop.ts';
import { completing } from './completion/sources.ts';
import { withExamples } from './options.ts';

const GROUPS: Readonly<Record<string, readonly ((program: Command) => void)[]>> = {
  'Learn it:': [addWorkshopCommands],
  'Run a gateway:': [addServeCommand, addUiCommand, addStatusCommand],
  'Manage its objects:': [addResourceCommands, addPluginCommands],
  'Keep rules as code:': [addRuleFileCommands, addImportCommand],
  'See what it does:': [
    addExplainCommand,
    addTapCommand,
    addHistoryCommands,
    addDoctorCommand,
    addReplayCommand,
    addUsageCommand,
  ],
  'Set up this tool:': [addContextCommands, addCompletionCommands],
};

export function createProgram(): Command {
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
  for (const [heading, adders] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program);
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
