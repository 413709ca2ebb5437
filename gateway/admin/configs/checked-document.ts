// Checks each object of a whole configuration on its own. As in APISIX, references between them are not checked.
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, valueAt } from '../../../src/json.ts';
import { describeRef, keyOf, parseKey, type ResourceRef, type Rule, splitId } from '../../../src/resources/keys.ts';
import { formatProblem, InvalidValue, invalid } from '../../../src/schema/problems.ts';
import { didYouMean } from '../../../src/text/suggest.ts';
import { inSlices } from '../../base/time-slices.ts';
import type { Rules } from '../../rules/rules.ts';
import { Trial } from '../../rules/trial.ts';
import type { PushedSection, Pushes } from '../../store/store.ts';
import { checkId } from '../change-set.ts';
import { checkDraft, complete } from '../drafts.ts';
import { SECTIONS, versionField } from './document.ts';

const MOST_LISTED = 1000;

/** In APISIX's words, by which ADC finds the object in its own file. */
export interface DocumentError {
  readonly resource_type: string;
  readonly resource_id?: unknown;
  readonly index?: number;
  readonly error: string;
}

export interface CheckedDocument {
  /** Each of `SECTIONS`. */
  readonly sections: Map<string, Omit<PushedSection, 'version'> & { readonly version: number | undefined }>;
  readonly errors: DocumentError[];
  /** About its objects. */
  readonly warnings: string[];
  /** About its parts that have no effect. */
  readonly ignored: string[];
}

/** With `pushes`, the objects are judged as a push's are: a fault that APISIX overlooks is only a warning. */
export async function checkDocument(document: JsonObject, rules: Rules, pushes?: Pushes): Promise<CheckedDocument> {
  const checked: CheckedDocument = { sections: new Map(), errors: [], warnings: [], ignored: ignoredIn(document) };
  const trial = new Trial(rules, 'admin');
  try {
    for (const name of SECTIONS) {
      const refuse = (error: string) => checked.errors.push({ resource_type: name, error });
      const version = document[versionField(name)] ?? undefined;
      if (version !== undefined && typeof version !== 'number') refuse(`${versionField(name)} must be a number`);
      const written = document[name] ?? [];
      // Lua writes an empty list as {}.
      if (!Array.isArray(written) && !isDeepStrictEqual(written, {})) refuse(`\`${name}\` must be a list`);
      const items = Array.isArray(written) ? written : [];
      const own = name === 'plugins' ? [] : await checkItems(name, items, trial, pushes, checked);
      checked.sections.set(name, { version: version as number | undefined, items, rules: own });
    }
  } finally {
    trial.close();
  }
  return checked;
}

async function checkItems(
  section: string,
  items: readonly unknown[],
  trial: Trial,
  pushes: Pushes | undefined,
  { errors, warnings }: CheckedDocument,
): Promise<Rule[]> {
  const rules: Rule[] = [];
  const keys = new Set<string>();
  for await (const [index, item] of inSlices(items)) {
    if (errors.length >= MOST_LISTED) break;
    const id = valueAt(item, ['id']) ?? valueAt(item, ['username']);
    const refuse = (error: string) => errors.push({ resource_type: section, resource_id: id ?? '', index, error });
    let subject = `${section}[${index}]`;
    try {
      const { ref, value: written } = identify(section, item, index);
      subject = describeRef(ref);
      if (keys.has(keyOf(ref))) refuse(`found duplicate ${idName(ref)} ${id} in ${section}`);
      keys.add(keyOf(ref));
      const serving = trial.catalog.get(ref)?.value;
      const draft = complete(ref, written, serving);
      // Most of a push is what the last one had.
      const isKnown = pushes && isDeepStrictEqual(serving, draft);
      const found = isKnown ? undefined : checkDraft(trial, ref, draft, { overlooksFaults: pushes !== undefined });
      rules.push({ ...ref, value: found?.value ?? draft });
      if (found && warnings.length < MOST_LISTED)
        warnings.push(...found.warnings.map((warning) => `${subject}: ${formatProblem(warning)}`));
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      refuse(`invalid ${subject}: ${error.message}`);
    }
  }
  return rules;
}

/** Throws InvalidValue. */
function identify(section: string, item: unknown, index: number): { ref: ResourceRef; value: JsonObject } {
  if (!isObject(item)) throw invalid([], 'must be an object');
  const { modifiedIndex: _, ...value } = item;
  const isCredential = section === 'consumers' && String(value.id).includes('/credentials/');
  const field = section === 'consumers' && !isCredential ? 'username' : 'id';
  const id = value[field] ?? (field === 'id' ? `arr_${index + 1}` : undefined);
  if (id === undefined) throw invalid([field], 'is required');
  const ref = typeof id === 'string' || typeof id === 'number' ? parseKey(`${section}/${id}`) : undefined;
  if (!ref) throw invalid([field], section === 'secrets' ? 'must be like vault/1' : 'is not a valid id');
  checkId(ref);
  return { ref, value: isCredential ? { ...value, id: splitId(ref.id).name } : value };
}

function idName({ kind }: ResourceRef): string {
  return kind === 'consumer' ? 'username' : kind === 'credential' ? 'credential id' : 'id';
}

function ignoredIn(document: JsonObject): string[] {
  const known = new Set([...SECTIONS, ...SECTIONS.map(versionField), 'X-Digest', 'X-Last-Modified']);
  const unknown = Object.keys(document).filter((name) => !known.has(name));
  return [
    ...unknown.slice(0, MOST_LISTED).map((name) => `there is no section \`${name}\`${didYouMean(name, SECTIONS)}`),
    ...(valueAt(document, ['plugins', 0]) ? ['the section `plugins` is ignored; list them in config.yaml'] : []),
  ];
}
