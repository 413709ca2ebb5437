import type { Command } from 'commander';
import { isGatewayVariable } from '../../gateway/sdk/known-variables.ts';
import { toRulesDocument } from '../../src/declarative/dump.ts';
import { OpenApiDocument } from '../../src/openapi/document.ts';
import { IMPORT_LABEL, importName, rulesFromOpenApi } from '../../src/openapi/routes.ts';
import { upstreamFromNodes, type WrittenNode } from '../../src/resources/node-text.ts';
import { parseSelector } from '../../src/resources/selector.ts';
import { formatNote } from '../../src/text/file.ts';
import { counted } from '../../src/text/wording.ts';
import { withClient } from '../connect.ts';
import { parsePlugins } from '../flags/plugins.ts';
import { printData } from '../output/data.ts';
import { printWarning } from '../output/messages.ts';
import { carryOut } from './apply.ts';

export interface ImportFlags {
  readonly upstream?: readonly WrittenNode[];
  readonly mock?: boolean;
  readonly plugin?: readonly string[];
  readonly name?: string;
  readonly prune?: boolean;
  readonly yes?: boolean;
  readonly dryRun?: boolean;
  readonly output?: 'yaml' | 'json';
}

export async function importOpenApi(
  file: string,
  { upstream, mock, plugin, name, prune, yes, dryRun, output }: ImportFlags,
  command: Command,
): Promise<void> {
  const document = new OpenApiDocument(file, (note) => printWarning(formatNote(note)));
  const options = {
    name,
    mock,
    upstream: upstream && upstreamFromNodes(upstream),
    plugins: plugin && (await parsePlugins(plugin)),
  };
  const rules = rulesFromOpenApi(document, options);
  const secured = document.operations().filter(({ isSecured }) => isSecured).length;
  if (secured > 0 && !plugin)
    printWarning(
      `the document has security for ${counted(secured, 'operation')}, but their routes are open. Add a plugin, as with --plugin key-auth.`,
    );

  if (output) return printData(output, toRulesDocument(rules, { isGatewayVariable }));
  const earlierImport = prune ? parseSelector([`${IMPORT_LABEL}=${importName(document, options)}`]) : undefined;
  await withClient(
    command,
    async (client) =>
      void (await carryOut(client, rules, earlierImport, { yes, dryRun }, ({ current }) => current === undefined)),
  );
}
