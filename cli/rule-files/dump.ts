import { isGatewayVariable } from '../../gateway/sdk/known-variables.ts';
import type { AdminClient } from '../../src/client/admin-client.ts';
import { toRulesDocument, withHiddenCredentials, withPrivateKeys } from '../../src/declarative/dump.ts';
import { overtakingRoutes } from '../../src/declarative/ties.ts';
import { describeRef, keyOf } from '../../src/resources/keys.ts';
import { compareIds } from '../../src/resources/order.ts';
import { parentOf } from '../../src/resources/references.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { parseSelector } from '../../src/resources/selector.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';
import { printWarnings } from './notes.ts';

export interface DumpFlags {
  readonly selector?: readonly string[];
  readonly showSecrets?: boolean;
  readonly output: 'yaml' | 'json';
}

export async function dump(client: AdminClient, { selector = [], showSecrets, output }: DumpFlags): Promise<void> {
  const isSelected = parseSelector(selector);
  const plugins = await client.plugins();
  const { rules: all } = await client.rules.all();
  const selected = new Set(all.filter(({ value }) => isSelected(value)).map(keyOf));
  const rules = all.filter((rule) => selected.has(keyOf(parentOf(rule) ?? rule)));

  const document = toRulesDocument(rules, { maskWith: showSecrets ? undefined : plugins, isGatewayVariable });
  await printData(output, document);
  if (output === 'yaml') process.stdout.write('#END\n');

  const byAge = rules.toSorted((a, b) => (a.createdIndex ?? 0) - (b.createdIndex ?? 0) || compareIds(a.id, b.id));
  printWarnings([
    ...withPrivateKeys(rules).map(
      (rule) =>
        `the private key of ${describeRef(rule)} is not in the dump, as the gateway never gives one back. To apply it elsewhere, put the key in place of ${MASK}.`,
    ),
    ...withHiddenCredentials(rules).map(
      (rule) =>
        `the credentials of ${describeRef(rule)} are not in the dump, as a viewer's key is not shown them. Use an admin key, or put them in place of ${MASK}.`,
    ),
    ...overtakingRoutes(byAge).map(
      ([route, older]) =>
        `route ${older.id} is tried before route ${route.id} only because of when they were created, and a dump does not record that. Give it a higher \`priority\`.`,
    ),
  ]);
  if (!showSecrets && JSON.stringify(document).includes(MASK))
    printNote('Secrets are masked. To rebuild the gateway elsewhere, add --show-secrets.');
}
