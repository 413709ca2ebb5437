import { Argument, type Command } from 'commander';
import { completing } from '../completion/sources.ts';
import { addCommand, withExamples } from '../examples.ts';
import { type Format, formatOption, parseId, withoutGlobalOptions } from '../options.ts';

const actions = () => import('../contexts.ts');
const nameArgument = (): Argument => completing('context', new Argument('<name>', "the context's name"));

export function declare(group: Command): void {
  withExamples(group, 'gw context list');

  addCommand(
    group,
    'add',
    'remember a gateway, given by --server and --key, or change one',
    'gw context add prod --server https://gw.example:9180 --key-env PROD_ADMIN_KEY',
  )
    .aliases(['create', 'set'])
    .argument('<name>', "the context's name", parseId)
    .option('--key-env <variable>', 'read the key from this environment variable each time, and keep none on disk')
    .option('--use', 'also make it the current one')
    .action(async (name: string, _, command: Command) => (await actions()).addContext(name, command.optsWithGlobals()));

  withoutGlobalOptions(addCommand(group, 'list', 'list the contexts', 'gw context list'))
    .alias('ls')
    .addOption(formatOption('table'))
    .action(async ({ output }: { output: Format }) => (await actions()).listContexts(output));

  withoutGlobalOptions(
    addCommand(
      group,
      'use',
      'make one the current context; local is the gateway that you run here',
      'gw context use prod',
    ),
  )
    .addArgument(nameArgument())
    .action(async (name: string) => (await actions()).useContext(name));

  withoutGlobalOptions(addCommand(group, 'current', "print the current context's name", 'gw context current')).action(
    async () => (await actions()).showCurrentContext(),
  );

  withoutGlobalOptions(addCommand(group, 'remove', 'forget a context', 'gw context remove prod'))
    .aliases(['delete', 'rm'])
    .addArgument(nameArgument())
    .action(async (name: string) => (await actions()).removeContext(name));
}
