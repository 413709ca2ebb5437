import { type Command, Option } from 'commander';
import { completing } from '../completion/sources.ts';
import { addCommand, withExamples } from '../examples.ts';
import { parseId, parseNode, repeated } from '../options.ts';
import type { ImportFlags } from '../rule-files/import-openapi.ts';

export function declare(group: Command): void {
  withExamples(group, 'gw import openapi openapi.yaml --mock');
  addCommand(
    group,
    'openapi',
    'make a service, and a route for each operation, from OpenAPI 2.0 or 3.x',
    'gw import openapi openapi.yaml --mock',
    'gw import openapi openapi.yaml --upstream 127.0.0.1:8080 -o yaml > apisix.yaml',
  )
    .argument('<file>', 'YAML or JSON; - reads stdin')
    .option(
      '--upstream <node>',
      "where to send (default: the document's first server); repeatable",
      repeated(parseNode),
    )
    .addOption(new Option('--mock', "answer from the document's examples and schemas").conflicts('upstream'))
    .addOption(
      completing(
        'plugin',
        new Option('--plugin <name[=json]>', 'a plugin for all the routes; repeatable').argParser(repeated(String)),
      ),
    )
    .option('--name <id>', "the service's id, which the routes' ids start with (default: from the title)", parseId)
    .option('--prune', 'delete the routes of an earlier import that the document no longer has')
    .option('-y, --yes', 'do not ask before changing or deleting objects')
    .option('--dry-run', 'only show the plan')
    .addOption(
      new Option('-o, --output <format>', 'print a rules file, and change no gateway').choices(['yaml', 'json']),
    )
    .action(async (file: string, flags: ImportFlags, command: Command) =>
      (await import('../rule-files/import-openapi.ts')).importOpenApi(file, flags, command),
    );
}
