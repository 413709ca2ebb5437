import { Option } from 'commander';
import { GwError } from '../../src/errors.ts';
import type { Route } from '../../src/resources/schemas/routing.ts';
import { parsePlugins } from '../flags/plugins.ts';
import { describeNodes, type NodeFlag, parseNode, upstreamFromNodes } from '../flags/upstream.ts';
import { parseId, parseInteger, repeated } from '../options.ts';
import type { ResourceCommands } from './resource.ts';

interface RouteFlags {
  readonly uri: string[];
  readonly host?: string[];
  readonly method?: string[][];
  readonly upstream?: NodeFlag[];
  readonly upstreamId?: string;
  readonly service?: string;
  readonly plugin?: string[];
  readonly priority?: number;
  readonly name?: string;
  readonly desc?: string;
}

export const routeCommands: ResourceCommands<'route', RouteFlags> = {
  kind: 'route',
  noun: 'route',
  summary: 'manage routes: which requests go where',
  columns: {
    NAME: ({ name = '' }) => name,
    URI: ({ uri, uris = [uri] }) => uris.join(','),
    HOST: ({ host = '*', hosts = [host] }) => hosts.join(','),
    METHODS: ({ methods }) => (methods?.length ? methods.join(',') : '*'),
    UPSTREAM: describeDestination,
    PLUGINS: ({ plugins = {} }) => Object.keys(plugins).join(','),
    STATUS: ({ status }) => (status === 0 ? 'off' : 'on'),
  },
  createExamples: [
    "gw route create --id 1 --uri '/anything*' --upstream 127.0.0.1:8080",
    `gw route create --uri '/api/*' --upstream 127.0.0.1:8080 --plugin 'limit-count={"count":10,"time_window":60}'`,
  ],

  addCreateFlags(command) {
    command
      .requiredOption('--uri <path>', 'a path, or a prefix that ends in *; repeatable', repeated(String))
      .option('--host <name>', 'only this host, such as *.example.com; repeatable', repeated(String))
      .option('--method <names>', 'only these methods, such as GET,POST', repeated(parseMethods))
      .option('--upstream <node>', 'where to send: [https://]HOST:PORT[=WEIGHT]; repeatable', repeated(parseNode))
      .addOption(
        new Option('--upstream-id <id>', 'send to an existing upstream').argParser(parseId).conflicts('upstream'),
      )
      .option('--service <id>', "use an existing service's upstream and plugins", parseId)
      .option('--plugin <name[=json]>', 'a plugin, with its settings as JSON; repeatable', repeated(String))
      .option('--priority <number>', 'among routes with the same path, the highest wins', parseInteger)
      .option('--name <text>', 'a name to show in lists')
      .option('--desc <text>', 'a description');
  },

  async fromFlags({ uri, host, method, upstream, upstreamId, service, plugin, priority, name, desc }) {
    if (!upstream && !upstreamId && !service && !plugin) {
      throw new GwError('USAGE', 'The route has nowhere to send requests.', {
        fix: 'Add --upstream HOST:PORT, --upstream-id or --service.',
      });
    }
    return {
      name,
      desc,
      ...(uri.length === 1 ? { uri: uri[0] } : { uris: uri }),
      ...(host?.length === 1 ? { host: host[0] } : { hosts: host }),
      methods: method?.flat() as Route['methods'],
      priority,
      service_id: service,
      upstream_id: upstreamId,
      upstream: upstream && upstreamFromNodes(upstream),
      plugins: plugin && (await parsePlugins(plugin)),
    };
  },
};

function parseMethods(text: string): string[] {
  return text.split(',').map((method) => method.trim().toUpperCase());
}

function describeDestination({ upstream, upstream_id, service_id }: Route): string {
  if (upstream_id !== undefined) return `upstream/${upstream_id}`;
  if (upstream) return describeNodes(upstream);
  return service_id === undefined ? '' : `service/${service_id}`;
}
