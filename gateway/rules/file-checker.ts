import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type Path, valueAt, withValueAt } from '../../src/json.ts';
import type { Rule } from '../../src/resources/keys.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { parseYaml } from '../../src/text/yaml.ts';
import type { Checked, RuleChecker } from '../store/rules-file-versions.ts';
import { type Author, CompileScope } from './compile-scope.ts';
import { compileToServe, isSwitchedOff } from './missing-plugins.ts';
import type { Rules } from './rules.ts';
import { validFields } from './salvage.ts';
import { Trial } from './trial.ts';

/** In one object. Each costs a compile. */
const MOST_REREADINGS = 32;

/** A rules file may still be refused, so it is checked on trial, where its Lua reaches nothing. */
export function fileChecker(rules: Rules, author: Author = 'admin'): RuleChecker {
  const trial = new Trial(rules, author);
  return {
    check: (rule, isStrict) => (isStrict ? check(rule, trial) : checkLeniently(rule, trial)),
    validFields: ({ kind, value }) => validFields(kind, value),
    close: () => trial.close(),
  };
}

/** What comes of an object that a store hands to the rules. */
export function checkAsStored(rule: Rule, trial: Trial): Checked {
  return check(rule, trial, true);
}

function check(rule: Rule, { environment }: Trial, overlooksFaults = false): Checked {
  const scope = new CompileScope(environment, '');
  const checked = { value: rule.value, rereadings: [], warnings: scope.warnings };
  try {
    compileToServe(rule, scope, overlooksFaults);
    return { ...checked, mistakes: [], lacks: [] };
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    // A file that was written for APISIX is not wrong. What needs more than gw has answers 503, and the rest serves.
    const { problems } = error;
    return {
      ...checked,
      mistakes: problems.filter(({ lacking }) => !lacking),
      lacks: problems.filter(({ lacking }) => lacking),
    };
  }
}

/** Only a field that is refused is read again, so nothing that is valid as written changes its meaning. */
function checkLeniently(rule: Rule, trial: Trial): Checked {
  let checked = check(rule, trial);
  for (let count = 0; count < MOST_REREADINGS; count++) {
    const next = reread(rule, checked, trial);
    if (!next) break;
    checked = next;
  }
  if (checked.mistakes.length === 0) return checked;
  // Last, or a logger's `ssl_verify: no` would be overlooked where it can be understood.
  const overlooking = check({ ...rule, value: checked.value }, trial, true);
  return overlooking.mistakes.length > 0 ? checked : { ...overlooking, rereadings: checked.rereadings };
}

function reread(rule: Rule, { value, rereadings, mistakes, lacks }: Checked, trial: Trial): Checked | undefined {
  // A missing plugin has no schema that would refuse its `disable: yes`.
  const switches = lacks
    .map(({ path }) => [...path, '_meta', 'disable'])
    .filter((path) => typeof valueAt(value, path) === 'string');
  for (const refused of [...mistakes.map(({ path }) => path), ...switches].slice(0, MOST_REREADINGS)) {
    for (const { path, message, reading } of readingsByApisix(value, refused)) {
      const checked = check({ ...rule, value: withValueAt(value, path, reading) as JsonObject }, trial);
      if (!checked.mistakes.some((mistake) => isDeepStrictEqual(mistake.path, refused)))
        return { ...checked, rereadings: [...rereadings, { path, message }] };
    }
  }
  return undefined;
}

/** What APISIX makes of a field. Its YAML is version 1.1, and its variables are filled in before it parses. */
function* readingsByApisix(value: JsonObject, path: Path): Iterable<Problem & { reading: unknown }> {
  const written = valueAt(value, path);
  const as = (reading: unknown, what: string) => ({ path, reading, message: `is read as ${what}, as in APISIX` });
  if (written === null) yield* [as({}, 'empty'), as([], 'empty')];
  if (typeof written === 'string') {
    if (/^(yes|on)$/i.test(written)) yield as(true, 'true');
    if (/^(no|off)$/i.test(written)) yield as(false, 'false');
    if (/^\d+(_\d+)+$/.test(written)) yield as(Number(written.replaceAll('_', '')), 'a number');
    const collection = collectionIn(written);
    if (collection) yield as(collection, isObject(collection) ? 'an object' : 'a list');
  }
  const plugin = path.slice(0, 2);
  if (plugin[0] === 'plugins' && isSwitchedOff(valueAt(value, plugin)))
    yield { path: plugin, reading: { _meta: { disable: true } }, message: 'is invalid, but disabled' };
}

function collectionIn(text: string): unknown {
  try {
    return /^[[{]/.test(text) ? parseYaml(text).value : undefined;
  } catch {
    return undefined;
  }
}
