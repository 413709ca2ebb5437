import { Command, CommanderError } from 'commander';
import { describeError, errorCode, GwError } from '../src/errors.ts';
import { VERSION } from '../src/version.ts';
import { addPluginCommands } from './commands/plugin.ts';
import { addResourceCommands } from './commands/resource.ts';
import { routeCommands } from './commands/route.ts';
import { addServeCommand } from './commands/serve.ts';
import { addStatusCommand } from './commands/status.ts';
import { examples } from './options.ts';
import { printError } from './output/messages.ts';

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;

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
  return program;
}

export async function main(argv: readonly string[]): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure; nor may a lost log reader end a gateway.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (errorCode(error) !== 'EPIPE') process.exitCode = EXIT_FAILURE;
    });
  }
  const program = createProgram();
  try {
    if (argv.length <= 2) program.outputHelp();
    else await program.parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
      return;
    }
    if (!(error instanceof GwError)) throw error;
    printError(describeError(error));
    process.exitCode = error.code === 'USAGE' ? EXIT_USAGE : EXIT_FAILURE;
  }
}
