import { isGatewayVariable } from '../../gateway/sdk/known-variables.ts';
import type { AdminClient } from '../../src/client/admin-client.ts';
import { filesIn } from '../../src/declarative/rule-paths.ts';
import { type IdSource, NO_SECTIONS, type RuleInFile, RuleReader } from '../../src/declarative/rule-reader.ts';
import { overtakingRoutes } from '../../src/declarative/ties.ts';
import { commandExpander } from '../../src/declarative/variables.ts';
import { formatNote } from '../../src/text/file.ts';
import { inFileOrder, printAndRefuse, printWarnings } from './notes.ts';

export function readRules(paths: readonly string[], idSource: IdSource = 'content'): RuleReader {
  const reader = new RuleReader(commandExpander(process.env, isGatewayVariable), idSource);
  const files = filesIn(paths);
  for (const file of files) reader.read(file);
  // Otherwise --prune would take the wrong folder for "delete everything".
  if (!reader.hasSections && reader.errors.length === 0)
    reader.errors.push({ file: files[0] as string, line: 1, column: 1, message: NO_SECTIONS });
  for (const [route, overtaken] of idSource === 'content' ? overtakingRoutes(reader.rules) : []) {
    const advice = 'Give one of them a higher `priority`.';
    reader.warnings.push(
      route.noteAt(
        [],
        `applied together, route ${route.id} is tried before route ${overtaken.id} above it, by its id. ${advice}`,
      ),
    );
  }
  return reader;
}

/** Prints the files' warnings, and stops at their errors. */
export async function rulesFor(client: AdminClient, paths: readonly string[]): Promise<RuleInFile[]> {
  // A gateway that follows a file has named its objects as APISIX does.
  const followsFile = (await client.status()).details?.store.type === 'file';
  const reader = readRules(paths, followsFile ? 'position' : 'content');
  printWarnings(reader.warnings.map(formatNote));
  if (reader.errors.length > 0) throw printAndRefuse(inFileOrder(reader.errors).map(formatNote));
  return reader.rules;
}
