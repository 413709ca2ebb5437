// Named gateways, kept in GW_HOME.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError, errorCode, GwError } from '../errors.ts';
import { gwHome } from '../home.ts';
import { isObject, tryParseJson, valueAt } from '../json.ts';
import { decodeText } from '../text/decode.ts';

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
  const file = contextsFile(environment);
  const refuse = (why: string, fix: string): GwError =>
    new GwError('BAD_FILE', `Cannot read ${file}: ${why}.`, { fix });
  let stored: unknown;
  try {
    stored = tryParseJson(decodeText(readFileSync(file)));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(String(errorCode(error)))) return { current: LOCAL_CONTEXT, contexts: [] };
    throw refuse(describeError(error), 'Check its permissions.');
  }
  const { version, current = LOCAL_CONTEXT, contexts } = isObject(stored) ? stored : ({} as Record<string, unknown>);
  if (typeof version === 'number' && version !== FORMAT_VERSION)
    throw refuse(`it is in format ${version}`, 'Upgrade gw.');
  const isContext = (entry: unknown): boolean =>
    ['name', 'server'].every((field) => typeof valueAt(entry, [field]) === 'string');
  if (!Array.isArray(contexts) || !contexts.every(isContext))
    throw refuse('it is damaged', 'Correct it, or delete it to start afresh.');
  return { current: String(current), contexts };
}

/** It holds admin keys, and is replaced whole so that a crash cannot cut it short. */
export function writeContexts(contexts: Contexts): void {
  const file = contextsFile();
  const draft = `${file}.${process.pid}`;
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(draft, `${JSON.stringify({ version: FORMAT_VERSION, ...contexts }, null, 2)}\n`, {
      mode: 0o600,
      flush: true,
    });
    renameSync(draft, file);
  } catch (cause) {
    throw new GwError('BAD_FILE', `Cannot write ${file}: ${describeError(cause)}.`, {
      fix: 'Set GW_HOME to a folder that you can write to.',
      cause,
    });
  }
}

/** Nothing for the local one. */
export function contextCalled(name: string, { contexts }: Contexts): Context | undefined {
  const context = contexts.find((each) => each.name === name);
  if (context || name === LOCAL_CONTEXT) return context;
  const names = [LOCAL_CONTEXT, ...contexts.map((each) => each.name)].join(', ');
  throw new GwError('NOT_FOUND', `There is no context ${name}.`, { fix: `There are: ${names}.` });
}
