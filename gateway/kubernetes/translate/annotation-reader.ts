import { isObject, type JsonObject, type Path, valueAt } from '../../../src/json.ts';
import { InvalidValue, invalid } from '../../../src/schema/problems.ts';
import type { KubeObject } from '../objects.ts';
import type { Note } from './scope.ts';

export const PREFIX = 'k8s.apisix.apache.org/';
export const CLASS_ANNOTATION = 'ingress.class';

export const annotationAt = (key: string): Path => ['metadata', 'annotations', key];

/** Reads annotations by their names without the prefix. One that is empty or wrong reads as absent. */
export class AnnotationReader {
  /** All that were asked for. */
  readonly known = new Set([CLASS_ANNOTATION]);
  readonly #annotations: JsonObject;
  readonly #errors: Note[];

  constructor({ metadata }: KubeObject, errors: Note[]) {
    this.#annotations = metadata.annotations ?? {};
    this.#errors = errors;
  }

  at(name: string): Path {
    return annotationAt(PREFIX + name);
  }

  refuse(name: string, message: string): undefined {
    this.#errors.push({ path: this.at(name), message });
  }

  /** Of an annotation's names, the one in use. */
  spelling(...names: [string, ...string[]]): string {
    const [used = names[0], ...others] = names.filter((name) => this.text(name) !== undefined);
    for (const other of others)
      if (this.text(other) !== this.text(used)) this.refuse(other, `is another name for ${used}; keep one`);
    return used;
  }

  /** In a file, a value may be a list, a number or a boolean, which an API server would have refused. */
  text(name: string): string | undefined {
    this.known.add(name);
    const parts = [valueAt(this.#annotations, [PREFIX + name]) ?? ''].flat();
    return parts.some(isObject) ? this.refuse(name, 'must be text; put it in quotes') : parts.join(',') || undefined;
  }

  read<T>(name: string, parse: (text: string, at: Path) => T): T | undefined {
    const text = this.text(name)?.trim();
    try {
      return text ? parse(text, this.at(name)) : undefined;
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      this.#errors.push(...error.problems);
      return undefined;
    }
  }

  flag(name: string): boolean | undefined {
    return this.read(name, (text, at) => {
      if (!/^(true|false)$/i.test(text)) throw invalid(at, 'must be "true" or "false"');
      return text.toLowerCase() === 'true';
    });
  }

  number(name: string): number | undefined {
    return this.read(name, (text, at) => {
      if (!/^\d+$/.test(text)) throw invalid(at, 'must be a whole number');
      return Number(text);
    });
  }

  /** Entries between commas or on lines of their own, also as a YAML or JSON list inside the text. */
  list(name: string, check: (entry: string) => string | undefined = () => undefined): string[] | undefined {
    return this.read(name, (text, at) => {
      const entries = text
        .replace(/^\[(.*)\]$/s, '$1')
        .split(/[,\n]/)
        .map((entry) =>
          entry
            .trim()
            .replace(/^- +/, '')
            .replace(/^(["'])(.*)\1$/, '$2'),
        )
        .filter(Boolean);
      if (entries.length === 0) throw invalid(at, 'has no entries; add one, or remove the annotation');
      for (const entry of entries) {
        const wanted = check(entry);
        if (wanted) throw invalid(at, `has ${JSON.stringify(entry)}, which is not ${wanted}`);
      }
      return [...new Set(entries)];
    });
  }
}
