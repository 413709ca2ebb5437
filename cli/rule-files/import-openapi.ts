import type { Command } from 'commander';
import { isGatewayVariable } from '../../gateway/sdk/known-variables.ts';
import { toRulesDocument } from '../../src/declarative/dump.ts';
import type { AdcExtensions } from '../../src/openapi/adc-extensions.ts';
import { OpenApiDocument, type Operation } from '../../src/openapi/document.ts';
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
  const { adc: shared } = document;
  const isOpen = ({ isSecured, adc }: Operation): boolean =>
    isSecured && ![shared, adc.path, adc.operation].some(hasGuard);
  const secured = document.operations().filter(isOpen).length;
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

/** By name, as there may be no gateway to ask which plugins authenticate. */
function hasGuard({ plugins, service, route }: AdcExtensions): boolean {
  const names = [plugins, service?.plugins, route?.plugins].flatMap((set) => Object.keys(set ?? {}));
  return names.some((name) => /-auth$|^authz-|^openid-connect$/.test(name));
}
