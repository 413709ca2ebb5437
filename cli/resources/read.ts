import type { AdminClient } from '../../src/client/admin-client.ts';
import { getCall, listCall } from '../../src/client/calls.ts';
import { withSecretsMasked } from '../../src/client/masking.ts';
import { GwError } from '../../src/errors.ts';
import { valueAt } from '../../src/json.ts';
import { OBJECT_COLUMNS } from '../../src/resources/column-hints.ts';
import { cellsOf, headingsOf } from '../../src/resources/columns.ts';
import type { Rule } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { compareIds } from '../../src/resources/order.ts';
import { parseSelector } from '../../src/resources/selector.ts';
import { KIND_COMMANDS } from '../flags/kinds.ts';
import { printCurl } from '../output/curl.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';
import { printTable } from '../output/table.ts';
import { existing, type Invocation, type ObjectFlags, refFor, scopeFlag } from './invocation.ts';

export async function list(invocation: Invocation): Promise<void> {
  const { client, kind, flags, words } = invocation;
  const { label, noun, parent } = kinds[kind];
  const {
    label: labels = [],
    plugin,
    filter = words[0],
  } = flags as { label?: string[]; plugin?: string; filter?: string };
  const scope = scopeFlag(invocation);
  const hasLabels = parseSelector(labels);
  if (flags.curl && parent && scope === undefined)
    throw new GwError('USAGE', `The Admin API lists ${label}s for one ${kinds[parent].label} at a time.`, {
      fix: `Add --${kinds[parent].noun}.`,
    });
  if (flags.curl) return printCurl(client.target, listCall(kind, scope));

  if (parent && scope !== undefined) await existing(client, { kind: parent, id: scope });
  const hasText = ({ id, value }: Rule): boolean =>
    filter === undefined ||
    [id, value.desc, ...cellsOf(kind, value)].some((text) =>
      String(text ?? '')
        .toLowerCase()
        .includes(filter.toLowerCase()),
    );
  const isListed = (rule: Rule): boolean =>
    (scope === undefined || rule.id.startsWith(`${scope}/`)) &&
    hasLabels(rule.value) &&
    hasText(rule) &&
    (plugin === undefined || valueAt(rule.value, ['plugins', plugin]) !== undefined);
  if (flags.watch) return (await import('./watch.ts')).watch(invocation, isListed);

  const all =
    parent && scope === undefined ? (await client.rules.all([kind])).rules : await client.resource(kind).rules(scope);
  const shown = all.filter(isListed).sort((a, b) => compareIds(a.id, b.id));
  if (shown.length > 0 || flags.output !== 'table') await printRules(client, kind, shown, flags);
  else if (all.length > 0) printNote(`No ${label} matches.`);
  else printNote(`No ${label}s yet. Add one: gw ${noun} create ${KIND_COMMANDS[kind].create[0]}`);
}

export async function get(invocation: Invocation): Promise<void> {
  const { client, kind, flags, words } = invocation;
  const ref = refFor(invocation, words[0] as string);
  if (flags.curl) printCurl(client.target, getCall(ref));
  else await printRules(client, kind, await existing(client, ref), flags);
}

export async function printRules(
  client: AdminClient,
  kind: KindName,
  rules: Rule | Rule[],
  { output = 'yaml', showSecrets }: ObjectFlags,
): Promise<void> {
  const { idField = 'id', parent } = kinds[kind];
  const all = [rules].flat();
  if (output === 'table')
    return printTable(
      [idField.toUpperCase(), ...headingsOf(kind)],
      all.map(({ id, value }) => [id, ...cellsOf(kind, value)]),
      OBJECT_COLUMNS,
    );
  const plugins = showSecrets || all.length === 0 ? undefined : await client.plugins();
  const values = all.map(({ id, value }) => {
    // In a list of several parents' children, the id must say whose each is.
    const named = parent && Array.isArray(rules) ? { ...value, id } : { [idField]: id, ...value };
    return plugins ? withSecretsMasked(kind, named, plugins) : named;
  });
  return printData(output, Array.isArray(rules) ? values : values[0]);
}
