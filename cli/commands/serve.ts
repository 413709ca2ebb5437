import { type Command, InvalidArgumentError, Option } from 'commander';
import type { PortFlag, ServeFlags } from '../../gateway/settings/settings.ts';
import { type Address, formatAddress, parseAddress } from '../../src/address.ts';
import { examples, repeated, splitAssignment } from '../options.ts';

export function addServeCommand(program: Command): void {
  const command = program
    .command('serve')
    .description('run the gateway')
    .option('-c, --config <file>', "a config.yaml in APISIX's format; flags beat it")
    .option('--host <address>', "the proxy's address (default: all)")
    .option('--port <port>', "the proxy's port; 0 picks a free one, off disables it (default: 9080)", parsePort)
    .option('--admin-port <port>', "the Admin API's port, on 127.0.0.1 (default: 9180)", parsePort)
    .option('--admin-key <key>', 'the admin key (default: a random one, kept in the data folder)', parseKey)
    .option('--data-dir <folder>', 'where the rules are kept (default: data in $GW_HOME)')
    .option('--alias <from=to>', 'send NAME:PORT to HOST:PORT instead; repeatable', repeated(parseAlias))
    .configureHelp({ showGlobalOptions: false })
    .addHelpText('after', examples('gw serve', 'gw serve --config config.yaml --alias httpbin:80=127.0.0.1:8080'))
    .action(async ({ alias, ...flags }: ServeFlags & { alias?: [string, Address][] }) => {
      const { serve } = await import('../serve.ts');
      await serve({ ...flags, aliases: new Map(alias) });
    });
  // Accepted so that start scripts can name every port; giving one a number is reported at start.
  for (const name of ['tls', 'control', 'metrics']) {
    command.addOption(new Option(`--${name}-port <port>`).argParser(parsePort).hideHelp());
  }
}

function parsePort(text: string): PortFlag {
  if (text === 'off') return text;
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('Give a number up to 65535, 0 for any free port, or off.');
}

function parseKey(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('The key is empty; is its variable set?');
  return text.trim();
}

function parseAlias(text: string): [string, Address] {
  const [from, to] = splitAssignment(text).map((side) => parseAddress(side ?? ''));
  if (!from?.port || !to?.port)
    throw new InvalidArgumentError('Give NAME:PORT=HOST:PORT, such as httpbin:80=127.0.0.1:8080.');
  return [formatAddress({ host: from.host.toLowerCase(), port: from.port }), { host: to.host, port: to.port }];
}
