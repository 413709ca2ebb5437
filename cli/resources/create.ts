import { createCall } from '../../src/client/calls.ts';
import { ruleOf } from '../../src/client/resource-client.ts';
import { bodyOf, isConflict } from '../../src/editing/object-change.ts';
import { describeError, GwError } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { objectSchema } from '../../src/resources/object-schema.ts';
import { withArticle } from '../../src/text/wording.ts';
import { KIND_COMMANDS, unmetNeeds } from '../flags/kinds.ts';
import { parseId } from '../options.ts';
import { printCurl } from '../output/curl.ts';
import { printError } from '../output/messages.ts';
import { ask, isInteractive } from '../output/prompts.ts';
import { dryRun, report } from './change.ts';
import { fieldsInFile, withFlags } from './flags.ts';
import { type Invocation, refFor } from './invocation.ts';

/** Stands for the id that the gateway is to pick. */
const NO_ID = 'new';

export async function create(invocation: Invocation): Promise<void> {
  const { client, kind, flags } = invocation;
  const { noun, label, idField = 'id' } = kinds[kind];
  const inFile = fieldsInFile(flags) ?? {};
  const named = await chooseRef(invocation, inFile[idField]);
  const ref = named ?? { kind, id: NO_ID };
  const plugins = await client.pluginsFor(kind);

  const { [idField]: _, ...start } = kind === 'consumer_group' ? { plugins: {}, ...inFile } : inFile;
  const written = await withNeeds(kind, await withFlags(start, invocation, objectSchema(ref, plugins)));
  const value = bodyOf(ref, written, undefined, plugins);
  const { id: __, ...withoutId } = value;
  const body = named ? value : withoutId;
  const exists = (): GwError =>
    new GwError('EXISTS', `There is already ${withArticle(describeRef(ref))}.`, {
      fix: `Choose another ${idField}, or change it with \`gw ${noun} update ${ref.id}\`.`,
    });

  if (flags.curl) return printCurl(client.target, createCall(kind, named?.id, body), flags.showSecrets);
  if (flags.dryRun) {
    if (named && (await client.resource(kind).get(ref.id))) throw exists();
    return dryRun(client, [{ ...ref, value, current: undefined }], plugins, flags);
  }
  const item = await client
    .resource(kind)
    .create(named?.id, body)
    .catch((error: unknown) => {
      throw isConflict(error) ? exists() : error;
    });
  const id = named?.id ?? ruleOf(kind, item).id;
  await report(client, { kind, id }, item, `Created ${label} ${id}.`, flags);
}

async function chooseRef(invocation: Invocation, inFile: unknown): Promise<ResourceRef | undefined> {
  const { kind, flags, words } = invocation;
  const { label, noun, idField = 'id', methods, parent } = kinds[kind];
  if (words[0] !== undefined && flags.id !== undefined && words[0] !== flags.id)
    throw new GwError('USAGE', `The ${label} has two ids, ${words[0]} and ${flags.id}.`, { fix: 'Give one.' });
  const word = words[0] ?? flags.id ?? inFile;
  if (word !== undefined) return refFor(invocation, String(word));
  if (methods.includes('POST') && !parent) return undefined;
  const { id: example } = KIND_COMMANDS[kind];
  const missing = new GwError('USAGE', `The ${label} needs its ${idField}.`, {
    fix: `Give it as in \`gw ${noun} create ${example}\`, or with --id.`,
  });
  return askUntilValid(`Its ${idField}, such as ${example}?`, missing, (answer) =>
    refFor(invocation, example.includes('/') ? answer : parseId(answer)),
  );
}

async function withNeeds(kind: KindName, start: JsonObject): Promise<JsonObject> {
  const [need] = unmetNeeds(kind, start);
  if (!need) return start;
  const { flag, question, problem, fix, isSecret } = need;
  const { parseArg = String } = flag.option();
  const value = await askUntilValid(
    question,
    new GwError('USAGE', problem, { fix }),
    (answer) => flag.apply(start, parseArg(answer, undefined)),
    isSecret,
  );
  return withNeeds(kind, value);
}

/** Without a terminal, it throws `missing`. */
async function askUntilValid<T>(
  question: string,
  missing: GwError,
  read: (answer: string) => T | Promise<T>,
  isSecret = false,
): Promise<T> {
  if (!isInteractive()) throw missing;
  for (;;) {
    const answer = (await ask(question, { isSecret }))?.trim();
    if (answer === undefined) throw new GwError('CANCELLED', 'Nothing was created.');
    try {
      if (answer !== '') return await read(answer);
    } catch (error) {
      printError(describeError(error));
    }
  }
}
