import { Argument, type Command, Option } from 'commander';
import { GwError } from '../../src/errors.ts';
import type { ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { PLUGIN_HOLDERS } from '../../src/resources/plugin-edits.ts';
import { shellWord } from '../../src/text/shell.ts';
import { completing } from '../completion/sources.ts';
import { withClient } from '../connect.ts';
import { addCommand, withExamples } from '../examples.ts';
import { formatOption, parseId, withoutGlobalOptions } from '../options.ts';
import { printNote, printWarning } from '../output/messages.ts';
import type { CatalogueFlags } from '../plugins/catalogue.ts';
import type { ObjectFlags } from '../resources/invocation.ts';
import { setOption, unsetOption, withPreviewOptions } from '../resources/options.ts';

const nameArgument = (): Argument => completing('plugin', new Argument('<name>', "the plugin's name"));
const holderOption = (kind: KindName): Option =>
  completing(kind, new Option(`--${kinds[kind].noun} <id>`, `on this ${kinds[kind].label}`).argParser(parseId));

const streamOption = (what: string): Option => new Option('--stream', `${what} for stream routes, not for HTTP`);

export function declare(group: Command): void {
  withExamples(group, 'gw plugin list');

  addCommand(group, 'list', "list the gateway's plugins, by category", 'gw plugin list', 'gw plugin list auth')
    .alias('ls')
    .argument('[text]', 'only those with this in their name, category or description')
    .addOption(streamOption('those'))
    .addOption(formatOption('table'))
    .action((text: string | undefined, flags: CatalogueFlags, command: Command) =>
      withClient(command, async (client) => (await import('../plugins/catalogue.ts')).listPlugins(client, text, flags)),
    );

  addCommand(
    group,
    'describe',
    "show a plugin's fields, their defaults and an example",
    'gw plugin describe limit-count',
  )
    .addArgument(nameArgument())
    .addOption(streamOption('the one'))
    .addOption(formatOption('table'))
    .action((name: string, flags: CatalogueFlags, command: Command) =>
      withClient(command, async (client) =>
        (await import('../plugins/catalogue.ts')).describePlugin(client, name, flags),
      ),
    );

  function switching(verb: 'enable' | 'disable' | 'remove', description: string, example: string): Command {
    const command = addCommand(group, verb, description, `gw plugin ${verb} ${example}`).addArgument(nameArgument());
    for (const kind of PLUGIN_HOLDERS) command.addOption(holderOption(kind));
    return command.action((name: string, flags: ObjectFlags) => {
      refuseExtraWords(command.args.slice(1));
      const holder = holderOf(flags);
      return withClient(command, async (client) =>
        (await import('../plugins/switches.ts'))[verb](client, holder, name, flags),
      );
    });
  }
  const enable = switching(
    'enable',
    'add a plugin to an object, switch it back on, or change its settings',
    'limit-count --route 1 --set count=5 --set time_window=60',
  );
  withPreviewOptions(
    enable
      .allowExcessArguments()
      .addOption(setOption())
      .addOption(unsetOption())
      .option('-f, --file <file>', 'take settings from YAML or JSON; - reads stdin'),
  );
  withPreviewOptions(switching('disable', 'switch a plugin off, and keep its settings', 'key-auth --route 1'));
  withPreviewOptions(
    switching('remove', 'take a plugin and its settings off an object', 'key-auth --route 1').alias('rm'),
  );

  withoutGlobalOptions(
    addCommand(
      group,
      'new',
      'start a plugin of your own: a folder with its code and a test',
      'gw plugin new my-auth',
      'gw plugin new my-auth --lua',
    ),
  )
    .argument('<name>', "the plugin's name, and its folder's")
    .option('--lua', 'write it in Lua, as for APISIX (default: TypeScript)')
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

function holderOf(flags: ObjectFlags): ResourceRef {
  const [holder, ...more] = PLUGIN_HOLDERS.flatMap((kind) => {
    const id = flags[holderOption(kind).attributeName()];
    return typeof id === 'string' ? [{ kind, id }] : [];
  });
  if (holder && more.length === 0) return holder;
  throw new GwError('USAGE', 'Name one object for the plugin.', {
    fix: `Use one of ${PLUGIN_HOLDERS.map((kind) => `--${kinds[kind].noun}`).join(', ')}.`,
  });
}

/** Settings are easily typed without their flag. Only their names are repeated, since a value may be a secret. */
function refuseExtraWords(words: readonly string[]): void {
  if (words.length === 0) return;
  const flags = words.flatMap((word) =>
    word.includes('=') ? `--set ${shellWord(word.replace(/=.*/s, ''))}=VALUE` : [],
  );
  throw new GwError('USAGE', 'This command takes one plugin, and its settings as flags.', {
    fix: `Write each setting with --set: ${flags.join(' ') || '--set FIELD=VALUE'}.`,
  });
}
