import { relative } from 'node:path';
import type { Findings, Remark } from '../../../src/migrate/findings.ts';
import { keyOf, parseKey, type ResourceRef } from '../../../src/resources/keys.ts';
import type { FileNote } from '../../../src/text/file.ts';
import { capitalised } from '../../../src/text/wording.ts';
import { fileChecker } from '../../rules/file-checker.ts';
import type { Rules } from '../../rules/rules.ts';
import { type Reading, readHere } from '../../store/rules-file-reading.ts';
import { chooseVersions } from '../../store/rules-file-versions.ts';
import { placeIn, type RuleSource, type SourceRule, subjectOf } from '../source.ts';

/** Takes the steps that `gw serve` takes at its start. */
export async function readRulesFile(
  wholePath: string,
  rules: Rules,
  forward: Findings,
  back: Findings,
): Promise<RuleSource> {
  const near = relative('.', wholePath);
  const path = near.startsWith('..') ? wholePath : near;
  const reading = readHere({ path });
  const add = (findings: Findings, note: FileNote, remark: Remark): void =>
    findings.add(remark, { name: placeIn(path, note), at: placeIn(path, note) });

  for (const note of reading.errors) {
    const { problem, fix } = sentencesOf(note, 'Correct it.');
    add(forward, note, {
      severity: 'blocker',
      code: 'unreadable-rules',
      problem: `${problem} gw would not start.`,
      fix,
    });
  }
  for (const note of reading.warnings)
    add(forward, note, { severity: 'note', code: 'loose-yaml', ...sentencesOf(note, 'Correct or remove it.') });
  for (const note of reading.beyondApisix) {
    add(back, note, {
      severity: 'blocker',
      code: 'file-form',
      problem: `gw reads ${note.message}, and APISIX does not.`,
      fix: 'Rewrite that part. `gw dump --show-secrets` prints the rules of a running gw in the form that APISIX reads.',
    });
  }
  if (!reading.hasEndMark && !path.endsWith('.json') && reading.errors.length === 0) {
    const problem = 'APISIX loads nothing from a YAML file that does not end with #END.';
    back.add({ severity: 'blocker', code: 'file-form', problem, fix: 'Add that line.' }, { name: path });
  }
  return {
    description: path,
    rules: await versionsIn(reading, path, rules, forward),
    unreadPlaces: new Set(reading.errors.map((note) => placeIn(path, note))),
  };
}

async function versionsIn(reading: Reading, path: string, rules: Rules, findings: Findings): Promise<SourceRule[]> {
  const checker = fileChecker(rules, 'viewer');
  const { versions } = await chooseVersions(reading, checker, new Map(), { path }).finally(() => checker.close());
  const indexes = new Map(reading.rules.map((rule, index) => [keyOf(rule), index]));
  return versions.map(({ key, value, fault }) => {
    const index = indexes.get(key);
    const ownFault = fault === undefined ? undefined : reading.rules[index ?? -1]?.fault;
    const rule: SourceRule = {
      ...(parseKey(key) as ResourceRef),
      value,
      isRefused: ownFault !== undefined,
      placeOf: index === undefined ? undefined : (field) => placeIn(path, reading.noteAt(index, field, '') as FileNote),
    };
    if (ownFault) {
      const remark = { severity: 'blocker', code: 'invalid-object', ...sentencesOf(ownFault, 'Correct it.') } as const;
      findings.add(remark, { ...subjectOf(rule), at: placeIn(path, ownFault) });
    }
    return rule;
  });
}

/** A note has its cause, perhaps what comes of it, and then its fix. */
function sentencesOf({ message }: FileNote, otherwise: string): Pick<Remark, 'problem' | 'fix'> {
  const [problem = '', fix = otherwise] = message.split(/(?<=\.) (?=[A-Z])(?!It is |Only )(.*)/s);
  return { problem: capitalised(problem), fix };
}
