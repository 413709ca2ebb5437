import type { Command } from 'commander';
import { examples } from '../options.ts';
import { printNote, printWarning } from '../output/messages.ts';

export function addPluginCommands(program: Command): void {
  const plugin = program
    .command('plugin')
    .description('work with plugins')
    .addHelpText('after', examples('gw plugin new my-auth'));

  plugin
    .command('new')
    .description('start a plugin of your own: a folder with its code and a test')
    .argument('<name>', "the plugin's name, and its folder's")
    .option('--lua', 'write it in Lua, as for APISIX (default: TypeScript)')
    .configureHelp({ showGlobalOptions: false })
    .addHelpText('after', examples('gw plugin new my-auth', 'gw plugin new my-auth --lua'))
    .action(async (name: string, { lua }: { lua?: boolean }) => {
      const { newPlugin } = await import('../scaffold/new-plugin.ts');
      const { builtInPlugins } = await import('../../gateway/plugins/built-in.ts');
      const file = newPlugin(name, lua ? 'lua' : 'ts');
      if (builtInPlugins.some((own) => own.name === name)) printWarning(`it will replace the built-in ${name}.`);
      printNote(`Wrote ${file}, with a test.`);
      printNote(`  Test it:  npm test --prefix ${name}`);
      printNote(`  Run it:   gw serve --plugin ${file}`);
    });
}
