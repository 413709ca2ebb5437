// All that `gw --help` needs to know. The rest of a command loads only when a command line names it.
import type { Command } from 'commander';
import type { KindName } from '../src/resources/kinds.ts';

export interface Entry {
  readonly name: string;
  readonly aliases: readonly string[];
  /** Without one, the command is hidden. */
  readonly summary: string | undefined;
  /** Gives the function that declares the command's arguments, flags, examples and action. */
  readonly load: () => Promise<(command: Command) => void>;
}

function entry(name: string, summary: Entry['summary'], load: Entry['load']): Entry {
  return { name, aliases: [], summary, load };
}

/** The nouns repeat the registry's, which would bring every schema along. */
const KINDS: Readonly<Record<KindName, readonly [noun: string, summary: string]>> = {
  route: ['route', 'routes: which requests go where'],
  service: ['service', 'services: an upstream and plugins that several routes share'],
  upstream: ['upstream', 'upstreams: the servers behind the gateway'],
  consumer: ['consumer', 'consumers: who calls the API'],
  credential: ['credential', 'credentials: more keys or logins for a consumer'],
  consumer_group: ['group', 'consumer groups: plugins that several consumers share'],
  plugin_config: ['plugin-config', 'plugin configs: plugins that several routes share'],
  global_rule: ['global-rule', 'global rules: plugins for every request'],
  plugin_metadata: ['plugin-metadata', 'plugin metadata: settings for all uses of one plugin'],
  ssl: ['ssl', 'certificates, by server name'],
  stream_route: ['stream-route', 'stream routes: which TCP and UDP connections go where'],
  secret: ['secret', 'secret managers, for $secret:// references'],
  proto: ['proto', "protobuf definitions, for APISIX's grpc-transcode"],
  graphql_cost_decoration: ['cost-decoration', "GraphQL costs, for APISIX's graphql-limit-count"],
};

function kindEntry(kind: KindName): Entry {
  const [name, summary] = KINDS[kind];
  return {
    name,
    aliases: [kind.replaceAll('_', '-')].filter((alias) => alias !== name),
    summary,
    load: () =>
      import('./commands/resource.ts').then(
        ({ declareKind }) =>
          (command) =>
            declareKind(command, kind),
      ),
  };
}

export const COMMAND_INDEX: Readonly<Record<string, readonly Entry[]>> = {
  'Learn it:': [
    entry(
      'workshop',
      'learn gw by doing, on a gateway of its own',
      async () => (await import('./commands/workshop.ts')).declare,
    ),
  ],
  'Run a gateway:': [
    entry('serve', 'run the gateway', async () => (await import('./commands/serve.ts')).declare),
    entry(
      'stop',
      'stop a gateway that you run on this machine, and wait for it to end',
      async () => (await import('./commands/stop.ts')).declare,
    ),
    entry(
      'ui',
      'open the terminal UI; gw with no command does the same',
      async () => (await import('./commands/ui.ts')).declare,
    ),
    entry(
      'status',
      'show whether the gateway is up, and what it serves',
      async () => (await import('./commands/status.ts')).declare,
    ),
    entry('logs', "print the gateway's own log", async () => (await import('./commands/logs.ts')).declare),
  ],
  'Manage its objects:': [
    ...(Object.keys(KINDS) as KindName[]).map(kindEntry),
    entry(
      'plugin',
      'plugins: list them, read about one, or switch one on or off',
      async () => (await import('./commands/plugin.ts')).declare,
    ),
  ],
  'Keep rules as code:': [
    entry(
      'apply',
      'show what rule files would change, then change it',
      async () => (await import('./commands/rule-files.ts')).declareApply,
    ),
    entry(
      'diff',
      'show how the gateway differs from rule files',
      async () => (await import('./commands/rule-files.ts')).declareDiff,
    ),
    entry(
      'validate',
      'check rule files; no gateway is needed',
      async () => (await import('./commands/rule-files.ts')).declareValidate,
    ),
    entry(
      'dump',
      "print the gateway's rules as a file",
      async () => (await import('./commands/rule-files.ts')).declareDump,
    ),
    entry('import', 'make routes from an API description', async () => (await import('./commands/import.ts')).declare),
    entry(
      'k8s',
      'make rules from Kubernetes manifests, in files or in a cluster',
      async () => (await import('./commands/k8s.ts')).declare,
    ),
  ],
  'See what it does:': [
    entry(
      'explain',
      'show where a request would go, and why; nothing is sent',
      async () => (await import('./commands/explain.ts')).declare,
    ),
    entry(
      'tap',
      'watch requests as they pass; keys, tokens and cookies are masked',
      async () => (await import('./commands/tap.ts')).declare,
    ),
    entry(
      'failures',
      'show recent failed requests, each with its cause and the next step',
      async () => (await import('./commands/failures.ts')).declare,
    ),
    entry(
      'history',
      'show who changed what, newest first',
      async () => (await import('./commands/history.ts')).declareHistory,
    ),
    entry(
      'undo',
      'revert one change; repeat it to go further back',
      async () => (await import('./commands/history.ts')).declareUndo,
    ),
    entry(
      'doctor',
      'look for mistakes in the rules and the set-up, and say how to fix them',
      async () => (await import('./commands/doctor.ts')).declare,
    ),
    entry(
      'replay',
      'show which recorded requests a change of rules would affect; nothing is sent or changed',
      async () => (await import('./commands/replay.ts')).declare,
    ),
    entry(
      'usage',
      "show this gateway's requests and bytes by hour, for billing",
      async () => (await import('./commands/usage.ts')).declare,
    ),
  ],
  'Switch from APISIX:': [
    entry(
      'migrate',
      "check an APISIX's set-up for gw, and compare their answers",
      async () => (await import('./commands/migrate.ts')).declare,
    ),
  ],
  'Set up this tool:': [
    entry('context', 'switch between several gateways', async () => (await import('./commands/context.ts')).declare),
    entry(
      'completion',
      "print a script that completes commands, flags and the gateway's ids",
      async () => (await import('./commands/completion.ts')).declare,
    ),
    entry(
      'version',
      "show this program's version, and the gateway's",
      async () => (await import('./commands/version.ts')).declare,
    ),
    entry('__complete', undefined, async () => (await import('./commands/completion.ts')).declareSuggestions),
  ],
};
