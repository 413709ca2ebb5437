import { contextCalled, contextsFile, LOCAL_CONTEXT, readContexts, writeContexts } from '../src/client/contexts.ts';
import { serverUrl } from '../src/client/target.ts';
import { GwError } from '../src/errors.ts';
import { printable } from '../src/text/printable.ts';
import type { Format } from './options.ts';
import { printData } from './output/data.ts';
import { printNote, printWarning } from './output/messages.ts';
import { printTable } from './output/table.ts';

interface AddFlags {
  readonly server?: string;
  readonly key?: string;
  readonly keyEnv?: string;
  readonly use?: boolean;
}

export function addContext(name: string, { server, key, keyEnv, use }: AddFlags): void {
  const { current, contexts } = readContexts();
  const old = contexts.find((context) => context.name === name);
  refuseLocal(name);
  if (!server && !old) throw new GwError('USAGE', 'The context needs an address.', { fix: 'Add --server URL.' });
  if (key !== undefined && keyEnv !== undefined) throw new GwError('USAGE', 'Give --key or --key-env, not both.');
  const url = serverUrl(server ?? old?.server ?? '');
  if (server?.includes('@')) printWarning('the login in the address is not kept: gw sends only the admin key.');
  // A key is not carried over to another server.
  const keySource = (key ?? keyEnv) !== undefined || old?.server !== url ? { key, keyEnv } : old;
  const context = { name, server: url, key: keySource.key, keyEnv: keySource.keyEnv };
  writeContexts({ current: use ? name : current, contexts: [...contexts.filter((other) => other !== old), context] });
  printNote(
    `${old ? 'Changed' : 'Added'} the context ${name}${key === undefined ? '' : `; its key is in ${contextsFile()}`}.`,
  );
  if (use) warnIfOverridden();
  else if (current !== name) printNote(`Switch to it: gw context use ${name}`);
}

export async function listContexts(output: Format): Promise<void> {
  const { current, contexts } = readContexts();
  const rows = [{ name: LOCAL_CONTEXT, server: undefined, key: undefined, keyEnv: undefined }, ...contexts].map(
    ({ name, server, key, keyEnv }) => ({
      name,
      current: name === (process.env.GW_CONTEXT || current),
      server,
      key: keyEnv === undefined ? key && 'stored' : `$${keyEnv}`,
    }),
  );
  if (output !== 'table') return printData(output, rows);
  printTable(
    ['NAME', 'CURRENT', 'SERVER', 'KEY'],
    rows.map((row) => [row.name, row.current ? '*' : ' ', row.server ?? 'your running gateway', row.key ?? '']),
  );
  warnIfOverridden();
}

export function useContext(name: string): void {
  const all = readContexts();
  contextCalled(name, all);
  writeContexts({ ...all, current: name });
  printNote(`Now using the context ${name}.`);
  warnIfOverridden();
}

export function showCurrentContext(): void {
  process.stdout.write(`${printable(process.env.GW_CONTEXT || readContexts().current)}\n`);
}

export function removeContext(name: string): void {
  const all = readContexts();
  refuseLocal(name);
  const gone = contextCalled(name, all);
  writeContexts({
    current: all.current === name ? LOCAL_CONTEXT : all.current,
    contexts: all.contexts.filter((context) => context !== gone),
  });
  printNote(`Removed the context ${name}${all.current === name ? `; now using ${LOCAL_CONTEXT}` : ''}.`);
}

function refuseLocal(name: string): void {
  if (name === LOCAL_CONTEXT)
    throw new GwError('USAGE', `${name} always means the gateway that you run here.`, { fix: 'Choose another name.' });
}

function warnIfOverridden(): void {
  for (const variable of ['GW_ADMIN_URL', 'GW_ADMIN_KEY', 'GW_CONTEXT'])
    if (process.env[variable]) printWarning(`${variable} is set, and overrides the current context.`);
}
