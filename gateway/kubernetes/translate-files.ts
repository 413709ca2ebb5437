// Manifests into rules with no cluster and no gateway: gw's own checks stand in for the gateway's.
import type { RuleProblem } from '../../src/insight/apply.ts';
import { mapStrings } from '../../src/json.ts';
import { keyOf, type Rule } from '../../src/resources/keys.ts';
import type { FileNote } from '../../src/text/file.ts';
import { checkOffline, type OfflineFlags } from '../server/offline.ts';
import { gatewayNote } from './gateway-note.ts';
import { isBooleanWord, ManifestFiles } from './manifest-files.ts';
import { type Manifest, ManifestReader } from './manifests.ts';
import { keyOfObject } from './objects.ts';
import type { TranslatorOptions } from './options.ts';
import { classOf, isSource } from './translate/sources.ts';
import { Translator } from './translator.ts';

export interface Translation {
  readonly rules: readonly Rule[];
  readonly errors: readonly FileNote[];
  readonly warnings: readonly FileNote[];
  /** How many objects asked something of this gateway. */
  readonly sources: number;
}

export async function translateFiles(
  files: readonly string[],
  namespace: string,
  options: TranslatorOptions,
  gateway: OfflineFlags,
): Promise<Translation> {
  const written = new ManifestFiles(files);
  for (;;) {
    const translation = await translateOnce(written, namespace, options, gateway);
    // One error can hide another, so this may take a few rounds.
    if (!written.readAsBooleans(translation.errors)) return translation;
  }
}

async function translateOnce(
  files: ManifestFiles,
  namespace: string,
  options: TranslatorOptions,
  gateway: OfflineFlags,
): Promise<Translation> {
  const { manifests, errors, warnings } = new ManifestReader(files, namespace);
  const translator = new Translator(options);
  for (const { object } of manifests.values()) translator.set(object);
  translator.refresh();

  for (const { object, noteAt } of manifests.values()) {
    warnings.push(...booleanWordsIn({ object, noteAt }).filter((note) => files.isAmbiguous(note)));
    const report = translator.report(keyOfObject(object));
    if (report) {
      errors.push(...report.errors.map(noteAt));
      warnings.push(...report.warnings.map(noteAt));
    } else if (isSource(object.kind)) {
      const name = classOf(object);
      const why = name
        ? `its class is ${name}; to take it, add --ingress-class ${name}`
        : 'it names no class; to take it, add --without-class';
      warnings.push(noteAt({ path: [], message: `is left out, since ${why}` }));
    }
  }

  const rules = [...translator.rules()].map(({ kind, id, value }) => ({ kind, id, value }));
  const placed = (problem: RuleProblem): FileNote[] => {
    const blamed = translator.blame(keyOf(problem), gatewayNote(problem));
    const note = blamed && manifests.get(blamed.source)?.noteAt(blamed.note);
    return note ? [note] : [];
  };
  const verdict = await checkOffline(rules, gateway, false);
  return {
    rules,
    errors: distinct([...files.errors, ...errors, ...verdict.problems.flatMap(placed)]),
    warnings: distinct([...files.warnings, ...warnings, ...verdict.warnings.flatMap(placed)]),
    sources: [...translator.reports()].length,
  };
}

function booleanWordsIn({ object, noteAt }: Manifest): FileNote[] {
  const notes: FileNote[] = [];
  mapStrings(object, (text, path) => {
    if (isBooleanWord(text))
      notes.push(noteAt({ path, message: 'is text here, but true or false to kubectl; put it in quotes' }));
  });
  return notes;
}

/** An annotation's fault is found in each of its routes. */
function distinct(notes: readonly FileNote[]): FileNote[] {
  return [...new Map(notes.map((note) => [JSON.stringify(note), note])).values()];
}
