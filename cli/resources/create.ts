import { createCall } from '../../src/client/calls.ts';
import { ruleOf } from '../../src/client/resource-client.ts';
import { bodyOf, isConflict } from '../../src/editing/object-change.ts';
import { describeError, GwError } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { objectSchema } from '../../src/resources/object-schema.ts';
import { withArticle } from '../../src/text/wording.ts';
import { isNumbered, KIND_COMMANDS, unmetNeeds } from '../flags/kinds.ts';
import { parseId } from '../options.ts';
import { printCurl } from '../output/curl.ts';
import { printError } from '../output/messages.ts';
import { ask, isInteractive } from '../output/prompts.ts';
import { dryRun, report } from './change.ts';
import { fieldsInFile, withFlags } from './flags.ts';
import { type Invocation, refFor } from './invocation.ts';
import { unusedId } from './new-id.ts';

/** Stands for the id that the gateway is to pick. */
const NO_ID = 'new';
const MOST_PICKS = 20;

export async function create(invocation: Invocation): Promise<void> {
  const { client, kind, flags } = invocation;
  const { noun, label, idField = 'id', methods } = kinds[kind];
  const inFile = fieldsInFile(flags) ?? {};
  const given = givenRef(invocation, inFile[idField]);
  // A curl command may be run much later, when the id that is free now is not.
  const mayPick = !given && isNumbered(kind) && !flags.curl;
  let picked = mayPick ? await unusedId(client, kind) : undefined;
  const canDoWithout = picked !== undefined || (isNumbered(kind) && methods.includes('POST'));
  const named = given ?? (canDoWithout ? undefined : await askForRef(invocation));
  const plugins = await client.pluginsFor(kind);

  const { [idField]: _, ...start } = kind === 'consumer_group' ? { plugins: {}, ...inFile } : inFile;
  const schema = objectSchema(named ?? { kind, id: NO_ID }, plugins);
  const written = await withNeeds(kind, await withFlags(start, invocation, schema));

  for (let tries = 1; ; tries++) {
    const id = named?.id ?? picked;
    const ref = { kind, id: id ?? NO_ID };
    const value = bodyOf(ref, written, undefined, plugins);
    const { id: __, ...withoutId } = value;
    const body = id === undefined ? withoutId : value;
    const exists = (): GwError =>
      new GwError('EXISTS', `There is already ${withArticle(describeRef(ref))}.`, {
        fix: `Choose another ${idField}, or change it with \`gw ${noun} update ${ref.id}\`.`,
      });

    if (flags.curl) return printCurl(client.target, createCall(kind, id, body), flags.showSecrets);
    if (flags.dryRun) {
      if (named && (await client.resource(kind).get(ref.id))) throw exists();
      return dryRun(client, [{ ...ref, value, current: undefined }], plugins, flags);
    }
    try {
      const item = await client.resource(kind).create(id, body);
      const created = { kind, id: id ?? ruleOf(kind, item).id };
      return await report(client, created, item, `Created ${label} ${created.id}.`, flags);
    } catch (error) {
      if (!isConflict(error)) throw error;
      if (named || tries > MOST_PICKS) throw exists();
    }
    // Somebody else has just taken that id. In the end the gateway picks one, which cannot fail.
    picked = tries === MOST_PICKS && methods.includes('POST') ? undefined : await unusedId(client, kind);
  }
}

function givenRef(invocation: Invocation, inFile: unknown): ResourceRef | undefined {
  const { kind, flags, words } = invocation;
  if (words[0] !== undefined && flags.id !== undefined && words[0] !== flags.id)
    throw new GwError('USAGE', `The ${kinds[kind].label} has two ids, ${words[0]} and ${flags.id}.`, {
      fix: 'Give one.',
    });
  const word = words[0] ?? flags.id ?? inFile;
  return word === undefined ? undefined : refFor(invocation, String(word));
}

function askForRef(invocation: Invocation): Promise<ResourceRef> {
  const { label, noun, idField = 'id' } = kinds[invocation.kind];
  const { id: example } = KIND_COMMANDS[invocation.kind];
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
