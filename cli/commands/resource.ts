// The commands that every kind in the registry has, such as `list` and `create`.

import { Argument, type Command, InvalidArgumentError, Option } from 'commander';
import type { AdminClient } from '../../src/client/admin-client.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { withArticle } from '../../src/text/wording.ts';
import { completing } from '../completion/sources.ts';
import { withClient } from '../connect.ts';
import { addCommand, withExamples } from '../examples.ts';
import { isNumbered, KIND_COMMANDS } from '../flags/kinds.ts';
import { formatOption, parseId, repeated, showSecretsOption } from '../options.ts';
import type { ObjectFlags } from '../resources/invocation.ts';
import { curlOption, setOption, unsetOption, withPreviewOptions } from '../resources/options.ts';

/** They load with the command that needs them. */
const actions = {
  list: () => import('../resources/read.ts').then(({ list }) => list),
  get: () => import('../resources/read.ts').then(({ get }) => get),
  describe: () => import('../resources/describe.ts').then(({ describe }) => describe),
  create: () => import('../resources/create.ts').then(({ create }) => create),
  update: () => import('../resources/update.ts').then(({ update }) => update),
  edit: () => import('../resources/edit.ts').then(({ edit }) => edit),
  enable: () => import('../resources/switch.ts').then(({ switchTo }) => switchTo.bind(null, true)),
  disable: () => import('../resources/switch.ts').then(({ switchTo }) => switchTo.bind(null, false)),
  delete: () => import('../resources/delete.ts').then(({ remove }) => remove),
};

export function declareKind(group: Command, kind: KindName): void {
  const { noun, label, idField = 'id', parent, variants, schema } = kinds[kind];
  const { id, create, update, flags } = KIND_COMMANDS[kind];
  withExamples(group, `gw ${noun} list`);
  const scope = parent ? kinds[parent].noun : variants && 'manager';
  const parseOwnId = (text: string): string => {
    if (scope && text.split('/').length > 2) throw new InvalidArgumentError(`Give ${scope.toUpperCase()}/ID.`);
    return scope ? text.split('/').map(parseId).join('/') : parseId(text);
  };
  const idArgument = (form: string): Argument =>
    new Argument(form, scope ? `as ${scope.toUpperCase()}/ID` : `the ${label}'s ${idField}`);
  const existing = (form = '<id>'): Argument =>
    completing(
      kind,
      idArgument(form).argParser<unknown>(
        form.includes('...') ? (text, all) => repeated(parseOwnId)(text, all as string[]) : parseOwnId,
      ),
    );

  function verb(name: keyof typeof actions, description: string, ...examples: readonly [string, ...string[]]): Command {
    const [first = '', ...more] = examples.map((example) => `gw ${noun} ${name} ${example}`.trimEnd());
    const command = addCommand(group, name, description, first, ...more).action(() =>
      withClient(command, async (client: AdminClient) => {
        const words = command.processedArgs.flat().filter((word) => word !== undefined);
        const invocation = { client, kind, flags: command.opts<ObjectFlags>(), words };
        try {
          await (await actions[name]())(invocation);
        } catch (error) {
          if (name !== 'create' && name !== 'update') throw error;
          const { explainMisplacedKey } = await import('../resources/misplaced-key.ts');
          throw await explainMisplacedKey(error, invocation, command.optsWithGlobals());
        }
      }),
    );
    return parent
      ? command.addOption(
          completing(parent, new Option(`--${scope} <id>`, `its ${scope}, unless the id names it`).argParser(parseId)),
        )
      : command;
  }
  function withFields(command: Command): Command {
    for (const flag of flags) command.addOption(flag.option());
    return command.addOption(setOption()).option('-f, --file <file>', 'take fields from YAML or JSON; - reads stdin');
  }

  verb('list', `list the ${label}s`, '', '--label env=prod -o json')
    .alias('ls')
    .argument('[text]', 'only those with this text in a column or the description')
    .addOption(new Option('--filter <text>').hideHelp())
    .option(
      '-l, --label <selector>',
      'only those with these labels, such as env=prod, env!=prod or env',
      repeated(String),
    )
    .addOption(completing('plugin', new Option('--plugin <name>', 'only those with this plugin')))
    .addOption(
      new Option('-w, --watch', 'keep the list up to date, with live traffic; a pipe gets each change').conflicts(
        'curl',
      ),
    )
    .addOption(formatOption('table'))
    .addOption(showSecretsOption())
    .addOption(curlOption());

  verb('get', `show one ${label}`, id)
    .addArgument(existing())
    .addOption(formatOption('yaml'))
    .addOption(showSecretsOption())
    .addOption(curlOption());

  verb('describe', `show ${withArticle(label)} with its links to other objects, its state and its problems`, id)
    .addArgument(existing())
    .addOption(formatOption('table'))
    .addOption(showSecretsOption());

  const creation = verb('create', `add ${withArticle(label)}; an existing one is never overwritten`, ...create)
    .addArgument(idArgument('[id]').argParser(parseOwnId))
    .option(
      '--id <id>',
      `the same as the argument${isNumbered(kind) ? '; without either, it gets the next free number' : ''}`,
      parseOwnId,
    );
  withPreviewOptions(withFields(creation)).addOption(formatOption());

  const change = verb(
    'update',
    `change the named fields of ${withArticle(label)}, and no others`,
    `${id} ${update}`,
  ).addArgument(existing());
  withPreviewOptions(withFields(change).addOption(unsetOption())).addOption(formatOption());

  verb('edit', `change ${withArticle(label)} as YAML, in $EDITOR`, id)
    .addArgument(existing())
    .option('-f, --file <file>', 'continue an edit that could not be saved, from the file that it was kept in')
    .addOption(showSecretsOption());

  if (schema.properties?.status) {
    const switches = { enable: `put ${label}s back in use`, disable: `take ${label}s out of use, but keep them` };
    for (const name of ['enable', 'disable'] as const)
      withPreviewOptions(verb(name, `${switches[name]}; several are one change`, id).addArgument(existing('<id...>')));
  }

  const deletion = verb('delete', `delete ${label}s`, id)
    .alias('rm')
    .addArgument(existing('<id...>'))
    .option('-y, --yes', 'do not ask first')
    .option('--force', 'delete it even if other objects refer to it');
  withPreviewOptions(deletion);
}
