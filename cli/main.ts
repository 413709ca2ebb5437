import { Command, CommanderError } from 'commander';
import { describeError, errorCode, GwError } from '../src/errors.ts';
import { VERSION } from '../src/version.ts';
import { addDoctorCommand } from './commands/doctor.ts';
import { addExplainCommand } from './commands/explain.ts';
import { addHistoryCommands } from './commands/history.ts';
import { addPluginCommands } from './commands/plugin.ts';
import { addReplayCommand } from './commands/replay.ts';
import { addResourceCommands } from './commands/resource.ts';
import { routeCommands } from './commands/route.ts';
import { addServeCommand } from './commands/serve.ts';
import { addStatusCommand } from './commands/status.ts';
import { addTapCommand } from './commands/tap.ts';
import { addUsageCommand } from './commands/usage.ts';
import { Exit } from './exit-codes.ts';
import { examples } from './options.ts';
import { printError } from './output/messages.ts';

function createProgram(): Command {
  const program = new Command('gw')
    .description("An API gateway that speaks Apache APISIX's Admin API.")
    .version(VERSION)
    .option('--server <url>', "the Admin API's address (default: $GW_ADMIN_URL, or your running gateway)")
    .option('--key <key>', "the admin key (default: $GW_ADMIN_KEY, or your running gateway's)")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see the usage.')
    .addHelpText('after', examples('gw serve', "gw route create --uri '/anything*' --upstream 127.0.0.1:8080"))
    .exitOverride();
  addServeCommand(program);
  addStatusCommand(program);
  addResourceCommands(program, routeCommands);
  addPluginCommands(program);
  addExplainCommand(program);
  addTapCommand(program);
  addHistoryCommands(program);
  addDoctorCommand(program);
  addReplayCommand(program);
  addUsageCommand(program);
  return program;
}

export async function main(argv: readonly string[]): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure; nor may a lost log reader end a gateway.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (errorCode(error) !== 'EPIPE') process.exitCode = Exit.failure;
    });
  }
  const program = createProgram();
  try {
    if (argv.length <= 2) program.outputHelp();
    else await program.parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : Exit.usage;
      return;
    }
    if (!(error instanceof GwError)) throw error;
    printError(describeError(error));
    process.exitCode = error.code === 'USAGE' ? Exit.usage : Exit.failure;
  }
}
