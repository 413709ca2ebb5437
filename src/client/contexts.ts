import { join } from 'node:path';
import { GwError } from '../errors.ts';
import { gwHome } from '../home.ts';
import { valueAt } from '../json.ts';
import { readStateFile, writeStateFile } from '../state-file.ts';

const FORMAT_VERSION = 1;
/** Always there: the gateway that this user runs on this machine. */
export const LOCAL_CONTEXT = 'local';

export interface Context {
  readonly name: string;
  readonly server: string;
  readonly key?: string;
  /** The environment variable that has the key, for one that is not to be kept on disk. */
  readonly keyEnv?: string;
}

export interface Contexts {
  readonly current: string;
  readonly contexts: readonly Context[];
}

export const contextsFile = (environment = process.env): string => join(gwHome(environment), 'contexts.json');

export function readContexts(environment = process.env): Contexts {
  const isContext = (entry: unknown): boolean =>
    ['name', 'server'].every((field) => typeof valueAt(entry, [field]) === 'string');
  const stored = readStateFile(
    contextsFile(environment),
    FORMAT_VERSION,
    ({ contexts }) => Array.isArray(contexts) && contexts.every(isContext),
  );
  return { current: String(stored?.current ?? LOCAL_CONTEXT), contexts: (stored?.contexts ?? []) as Context[] };
}

export function writeContexts(contexts: Contexts): void {
  writeStateFile(contextsFile(), FORMAT_VERSION, contexts);
}

/** Nothing for the local one. */
export function contextCalled(name: string, { contexts }: Contexts): Context | undefined {
  const context = contexts.find((each) => each.name === name);
  if (context || name === LOCAL_CONTEXT) return context;
  const names = [LOCAL_CONTEXT, ...contexts.map((each) => each.name)].join(', ');
  throw new GwError('NOT_FOUND', `There is no context ${name}.`, { fix: `There are: ${names}.` });
}
