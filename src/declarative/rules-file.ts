// APISIX's standalone apisix.yaml: a list of objects under each collection's name.
import type { GwError } from '../errors.ts';
import { isObject, type JsonObject, type Path } from '../json.ts';
import { describeRef, keyOf, parseKey, type ResourceRef } from '../resources/keys.ts';
import { kindNames, kinds } from '../resources/kinds.ts';
import { errorAt, parseFile } from '../text/file.ts';
import { didYouMean } from '../text/suggest.ts';
import { expandVariables } from '../text/variables.ts';
import { parseYaml } from '../text/yaml.ts';

export const MAX_RULES_FILE_BYTES = 64 * 1024 * 1024;

export interface RuleInFile extends ResourceRef {
  readonly value: JsonObject;
  /** An error that points at one of its fields. */
  errorAt(field: Path, message: string): GwError;
}

export interface RulesFile {
  readonly rules: readonly RuleInFile[];
  /** Sections that APISIX reads and gw does not. */
  readonly ignored: readonly string[];
  /** Whether it ends with `#END`, APISIX's sign that it was written to the end. */
  readonly hasEndMark: boolean;
}

const SECTIONS = kindNames.filter((kind) => !kinds[kind].parent);

export function readRulesFile(path: string, environment: NodeJS.ProcessEnv = process.env): RulesFile {
  const { file, hasEndMark } = parseFile(path, MAX_RULES_FILE_BYTES, (text) => ({
    file: parseYaml(text, (scalar, isPlain) => expand(scalar, isPlain, environment)),
    hasEndMark: text.trimEnd().endsWith('#END'),
  }));
  const refuse = (at: Path, message: string, fix?: string): GwError => errorAt(path, file.locate(at), message, fix);
  const sections = file.value ?? (hasEndMark ? {} : undefined);
  if (!isObject(sections))
    throw refuse([], 'there are no sections such as `routes:`.', 'For no rules at all, write `routes: []`.');

  const ignored = Object.keys(sections).filter((name) => name === 'plugins' || name.endsWith('_conf_version'));
  const keys = new Set<string>();
  const rules = Object.entries(sections).flatMap(([section, items]) => {
    // As in Compose files, `x-` sections are a place for anchors.
    if (ignored.includes(section) || section.startsWith('x-')) return [];
    const kind = SECTIONS.find((name) => [kinds[name].collection, kinds[name].formerCollection].includes(section));
    if (!kind)
      throw refuse(
        [section],
        `there is no section \`${section}\`${didYouMean(
          section,
          SECTIONS.map((name) => kinds[name].collection),
        )}.`,
      );
    if (items !== null && !Array.isArray(items))
      throw refuse([section], `\`${section}\` must be a list.`, 'Start each entry with "- ".');

    return (items ?? []).map((value: unknown, index): RuleInFile => {
      const at = [section, index];
      if (!isObject(value)) throw refuse(at, `each entry of \`${section}\` must be an object.`);
      // A consumer's credential stands among the consumers, with an id such as ada/credentials/main.
      const id = value[kinds[kind].idField ?? 'id'] ?? value.id ?? `arr_${index + 1}`;
      const ref =
        typeof id === 'string' || typeof id === 'number' ? parseKey(`${kinds[kind].collection}/${id}`) : undefined;
      if (!ref) throw refuse([...at, 'id'], `this is not a valid id for a ${kinds[kind].label}.`);
      if (keys.has(keyOf(ref)))
        throw refuse([...at, 'id'], `${describeRef(ref)} appears twice.`, 'Give each its own id.');
      keys.add(keyOf(ref));
      const ownId = ref.kind === kind ? (kinds[kind].idField ? value.id : id) : String(id).split('/').at(-1);
      return {
        ...ref,
        value: ownId === undefined ? value : { ...value, id: ownId },
        errorAt: (field, message) => refuse([...at, ...field], message),
      };
    });
  });
  return { rules, ignored, hasEndMark };
}

/** A variable that is not in quotes gives a number or a switch where its text is one. */
function expand(text: string, isPlain: boolean, environment: NodeJS.ProcessEnv): unknown {
  const expanded = expandVariables(text, environment);
  return isPlain && expanded !== text && /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(expanded)
    ? JSON.parse(expanded)
    : expanded;
}
