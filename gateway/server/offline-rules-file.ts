// What `gw serve` would make of a rules file. It takes the same steps, with the same code.
import { valueAt } from '../../src/json.ts';
import { describeRef, keyOf } from '../../src/resources/keys.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import type { FileNote } from '../../src/text/file.ts';
import { integrityProblems, integrityWarnings } from '../admin/integrity.ts';
import { runInSlices } from '../base/time-slices.ts';
import { CatalogAfter } from '../rules/catalog-after.ts';
import { fileChecker } from '../rules/file-checker.ts';
import type { Rules } from '../rules/rules.ts';
import { noteOf, type RulesFile, readHere } from '../store/rules-file-reading.ts';
import type { RuleChecker } from '../store/rules-file-versions.ts';
import { type OfflineFlags, withRuntime } from './offline.ts';

export interface FileReport {
  readonly objects: number;
  readonly errors: readonly FileNote[];
  readonly warnings: readonly FileNote[];
  /** Whether a gateway would start with the file. */
  readonly starts?: boolean;
}

/** Nothing if the flags lead to no rules file. */
export function checkAsServed(flags: OfflineFlags): Promise<FileReport | undefined> {
  return withRuntime(flags, async ({ rules }, { store }) => {
    if (store.type !== 'file') return undefined;
    const checker = fileChecker(rules);
    const file = { ...store, path: flags.rules ?? store.path };
    return examine(file, checker, rules).finally(() => checker.close());
  });
}

async function examine(file: RulesFile, checker: RuleChecker, { catalog, environment }: Rules): Promise<FileReport> {
  const { isStrict = false } = file;
  const reading = readHere(file);
  const [errors, warnings] = [new Set(reading.errors), [...reading.warnings]];
  let starts = errors.size === 0;
  const writes = reading.rules.map((rule) => ({ key: keyOf(rule), value: rule.value }));
  const all = await runInSlices(CatalogAfter.of(catalog, writes));
  for (const [index, rule] of reading.rules.entries()) {
    const { value, rereadings, mistakes, lacks, warnings: own } = checker.check(rule, isStrict);
    if (isStrict && mistakes.length > 0) starts = false;
    if (rule.fault) errors.add(rule.fault);
    for (const problem of [...mistakes, ...lacks])
      errors.add(await noteOf(reading, index, problem, `invalid ${describeRef(rule)}`));
    if (mistakes.length > 0) continue;
    const remarks = [
      ...rereadings,
      // Only the gateway can tell what a reference stands for.
      ...own.filter(({ path }) => !isSecretReference(String(valueAt(value, path)))),
      ...integrityProblems(all, environment.registry, rule, value),
      ...integrityWarnings(all, environment.registry, rule, value),
    ];
    for (const remark of remarks) warnings.push(await noteOf(reading, index, remark, describeRef(rule)));
  }
  return { objects: reading.rules.length, errors: [...errors], warnings, starts };
}
