import { type Command, InvalidArgumentError, Option } from 'commander';
import { setEngineFlags } from '../../gateway/server/engine-flags.ts';
import { MAX_WORKERS, type PortFlag, type ServeFlags } from '../../gateway/settings/settings.ts';
import { type Address, formatAddress, parseAddress } from '../../src/address.ts';
import { GwError } from '../../src/errors.ts';
import { withExamples } from '../examples.ts';
import { parseList, repeated, splitAssignment, withoutGlobalOptions } from '../options.ts';

export function declare(command: Command): void {
  withoutGlobalOptions(
    withExamples(command, 'gw serve', 'gw serve --config config.yaml --alias httpbin:80=127.0.0.1:8080'),
  )
    .option('-c, --config <file>', "a config.yaml in APISIX's format; flags override it")
    .option('--host <address>', "the proxy's address (default: all)")
    .option('--port <port>', "the proxy's port; 0 picks a free one, off disables it (default: 9080)", parsePort)
    .option('--tls-port <port>', "the proxy's port for TLS (default: 9443)", parsePort)
    .option('--admin-port <port>', "the Admin API's port, on 127.0.0.1 (default: 9180)", parsePort)
    .option('--control-port <port>', "the control API's port, on 127.0.0.1 (default: 9090)", parsePort)
    .option('--metrics-port <port>', "the port for Prometheus's scrapes, on 127.0.0.1 (default: 9091)", parsePort)
    .option('--admin-key <key>', 'the admin key (default: a random one, kept in the data folder)', parseKey)
    .option('--data-dir <folder>', 'where the rules are kept (default: data in $GW_HOME)')
    .option(
      '--workers <count>',
      'how many processes carry traffic, or auto for one per core (default: 1)',
      parseWorkers,
    )
    .option('--etcd <urls>', 'keep the rules in etcd; separate several members with commas', parseList)
    .addOption(
      new Option('--rules <file>', 'take the rules from an apisix.yaml, and follow its changes').conflicts('etcd'),
    )
    .option('--strict-rules', 'refuse a whole rules file for any mistake in it')
    .option('--access-log <file>', 'write a line for each request to this file, or with - to stdout')
    .addOption(
      new Option('--access-log-format <format>', 'how to write those lines (default: text)').choices(['text', 'json']),
    )
    .option('--plugin <file>', 'load a plugin of your own, from a .ts, .js or .lua file; repeatable', repeated(String))
    .option('--alias <from=to>', 'send NAME:PORT to HOST:PORT instead; repeatable', repeated(parseAlias))
    .configureHelp({ showGlobalOptions: false })
    .action(async ({ alias, plugin, ...flags }: ServeFlags & { alias?: [string, Address][]; plugin?: string[] }) => {
      for (const [flag, meant] of Object.entries({ key: '--admin-key', server: '--admin-port', context: '--config' })) {
        if (flag in command.optsWithGlobals())
          throw new GwError('USAGE', `--${flag} is for reaching a gateway.`, { fix: `For serve, use ${meant}.` });
      }
      setEngineFlags();
      const { serve } = await import('../serve.ts');
      await serve({ ...flags, aliases: new Map(alias), pluginFiles: plugin });
    });
}

function parsePort(text: string): PortFlag {
  if (text === 'off') return text;
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('Give a number up to 65535, 0 for any free port, or off.');
}

function parseWorkers(text: string): number | 'auto' {
  if (text === 'auto') return text;
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_WORKERS) return Number(text);
  throw new InvalidArgumentError(`Give a number from 1 to ${MAX_WORKERS}, or auto.`);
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
