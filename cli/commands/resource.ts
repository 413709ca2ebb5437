import type { Command } from 'commander';
import type { AdminClient } from '../../src/client/admin-client.ts';
import { withSecretsMasked } from '../../src/client/masking.ts';
import type { Item } from '../../src/client/types.ts';
import { GwError } from '../../src/errors.ts';
import { valueAt } from '../../src/json.ts';
import { type KindName, kinds, type Resources } from '../../src/resources/kinds.ts';
import { withClient } from '../connect.ts';
import { examples, type Format, formatOption, parseId } from '../options.ts';
import { printData } from '../output/data.ts';
import { confirm, printNote, printWarning } from '../output/messages.ts';

/** What sets one kind's commands apart from another's. */
export interface ResourceCommands<K extends KindName, Flags> {
  readonly kind: K;
  /** The word after `gw`. */
  readonly noun: string;
  readonly summary: string;
  readonly columns: Readonly<Record<string, (value: Resources[K]) => string>>;
  readonly createExamples: readonly [string, ...string[]];
  addCreateFlags(command: Command): void;
  fromFlags(flags: Flags): Promise<Resources[K]>;
}

interface ReadFlags {
  readonly output: Format;
  readonly showSecrets?: boolean;
}

/** Adds `list`, `get`, `create` and `delete` for one kind. */
export function addResourceCommands<K extends KindName, Flags>(
  program: Command,
  spec: ResourceCommands<K, Flags>,
): void {
  const { kind, noun } = spec;
  const { label, idField = 'id' } = kinds[kind];
  const group = program
    .command(noun)
    .description(spec.summary)
    .addHelpText('after', examples(`gw ${noun} list`));
  const idOf = ({ value }: Item<Resources[K]>): string => String(valueAt(value, [idField]));
  const missing = (id: string): GwError =>
    new GwError('NOT_FOUND', `There is no ${label} ${id}.`, { fix: `See \`gw ${noun} list\`.` });

  async function print(client: AdminClient, items: Item<Resources[K]> | Item<Resources[K]>[], flags: ReadFlags) {
    const all = [items].flat();
    if (flags.output === 'table') {
      const { printTable } = await import('../output/table.ts');
      const rows = all.map((item) => [idOf(item), ...Object.values(spec.columns).map((cell) => cell(item.value))]);
      return printTable([idField.toUpperCase(), ...Object.keys(spec.columns)], rows);
    }
    const plugins = flags.showSecrets ? undefined : await client.plugins();
    const values = all.map(({ value }) => (plugins ? withSecretsMasked(kind, value, plugins) : value));
    return printData(flags.output, Array.isArray(items) ? values : values[0]);
  }

  group
    .command('list')
    .alias('ls')
    .description(`list the ${label}s`)
    .addOption(formatOption('table'))
    .option('--show-secrets', 'do not mask keys and passwords')
    .addHelpText('after', examples(`gw ${noun} list -o json`))
    .action((flags: ReadFlags, command: Command) =>
      withClient(command, async (client) => {
        const items = await client.resource(kind).list();
        const { compare } = new Intl.Collator('en', { numeric: true });
        items.sort((a, b) => compare(idOf(a), idOf(b)));
        if (items.length > 0 || flags.output !== 'table') await print(client, items, flags);
        else printNote(`No ${label}s yet. Add one: ${spec.createExamples[0]}`);
      }),
    );

  group
    .command('get')
    .description(`show one ${label}`)
    .argument('<id>', `the ${label}'s ${idField}`, parseId)
    .addOption(formatOption('yaml'))
    .option('--show-secrets', 'do not mask keys and passwords')
    .addHelpText('after', examples(`gw ${noun} get 1`))
    .action((id: string, flags: ReadFlags, command: Command) =>
      withClient(command, async (client) => {
        const item = await client.resource(kind).get(id);
        if (!item) throw missing(id);
        await print(client, item, flags);
      }),
    );

  const create = group
    .command('create')
    .description(`add a ${label}; an existing one is never overwritten`)
    .option('--id <id>', 'its id (default: the gateway picks one)', parseId);
  spec.addCreateFlags(create);
  create
    .addOption(formatOption())
    .addHelpText('after', examples(...spec.createExamples))
    .action(async (flags: Flags & { id?: string; output?: Format }, command: Command) => {
      const value = await spec.fromFlags(flags);
      await withClient(command, async (client) => {
        const item = await client
          .resource(kind)
          .create(flags.id, value)
          .catch((error: unknown) => {
            if (valueAt(error, ['status']) !== 412) throw error;
            throw new GwError('EXISTS', `There is already a ${label} ${flags.id}.`, {
              fix: `Choose another --id, or first run \`gw ${noun} delete ${flags.id}\`.`,
            });
          });
        for (const warning of item.warnings ?? []) printWarning(warning);
        printNote(`Created ${label} ${idOf(item)}.`);
        if (flags.output) await print(client, item, { output: flags.output });
      });
    });

  group
    .command('delete')
    .alias('rm')
    .description(`delete a ${label}`)
    .argument('<id>', `the ${label}'s ${idField}`, parseId)
    .option('-y, --yes', 'do not ask first')
    .addHelpText('after', examples(`gw ${noun} delete 1`))
    .action((id: string, flags: { yes?: boolean }, command: Command) =>
      withClient(command, async (client) => {
        const resource = client.resource(kind);
        if (!(await resource.get(id))) throw missing(id);
        if (!flags.yes && !(await confirm(`Delete ${label} ${id}?`)))
          throw new GwError('CANCELLED', 'Nothing was deleted.');
        if (!(await resource.delete(id))) throw missing(id);
        printNote(`Deleted ${label} ${id}.`);
      }),
    );
}
