import { describeError } from '../../../src/errors.ts';
import { formatPath, type JsonObject, type Path } from '../../../src/json.ts';
import { keyOf, type ResourceRef, type Rule } from '../../../src/resources/keys.ts';
import { type KindName, kinds } from '../../../src/resources/kinds.ts';
import { MASK } from '../../../src/resources/secrets.ts';
import { formatProblem, InvalidValue, under } from '../../../src/schema/problems.ts';
import type { Schema, Written } from '../../../src/schema/types.ts';
import { validate } from '../../../src/schema/validate.ts';
import { type KubeKindName, type KubeObject, objectKey } from '../objects.ts';
import { ownerLabels, ruleId } from '../ownership.ts';
import type { Backend } from './backend-ref.ts';
import { Draft, startsWith } from './draft.ts';

/** Something to say about a field. The message continues the sentence that the field's name starts. */
export interface Note {
  readonly path: Path;
  readonly message: string;
}

/** All that a translation may know beyond its own object. */
export interface Surroundings {
  readonly owner: string;
  search(term: string): KubeObject[];
  /** Whether that object was translated without an error. */
  isSound(key: string): boolean;
  /** What the gateway had against this very value. */
  refusalOf(rule: Rule): readonly Note[] | undefined;
}

export interface Subject {
  readonly kind: KubeKindName;
  readonly namespace: string | undefined;
  readonly name: string;
}

/** Shorter values would mask ordinary words. */
const SHORTEST_MASKED = 4;

/** One translation: what it read, what it made, and what it found wrong. */
export class Scope {
  readonly subject: Subject;
  readonly errors: Note[] = [];
  readonly warnings: Note[] = [];
  readonly rules = new Map<string, Draft>();
  /** By the key of its upstream, with the first field that names it. */
  readonly backends = new Map<string, { readonly backend: Backend; readonly at: Path }>();
  /** How the keys start of the rules that a gateway is to keep as it has them. */
  readonly holds: string[] = [];
  /** The search terms whose results it rests on. */
  readonly reads = new Set<string>();
  readonly secretValues = new Set<string>();
  wasRefused = false;
  readonly #surroundings: Surroundings;

  constructor(subject: Subject, surroundings: Surroundings) {
    this.subject = subject;
    this.#surroundings = surroundings;
  }

  get owner(): string {
    return this.#surroundings.owner;
  }

  search<T>(term: string): (KubeObject & T)[] {
    this.reads.add(term);
    return this.#surroundings.search(term) as (KubeObject & T)[];
  }

  find<T>(kind: KubeKindName, name: string, namespace = this.subject.namespace): (KubeObject & T) | undefined {
    return this.search<T>(objectKey(kind, namespace, name))[0];
  }

  isSound(key: string): boolean {
    this.reads.add(key);
    return this.#surroundings.isSound(key);
  }

  warn(path: Path, message: string): void {
    this.warnings.push({ path, message });
  }

  hasErrorIn(path: Path): boolean {
    return this.errors.some((error) => startsWith(error.path, path));
  }

  /** Notes what `work` throws as errors, and then gives nothing. An InvalidValue has paths from the object's top. */
  attempt<T>(at: Path, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof InvalidValue) this.errors.push(...error.problems);
      else this.errors.push({ path: at, message: `cannot be used: ${describeError(error)}` });
      return undefined;
    }
  }

  /** The object's `spec`, if it fits. */
  readSpec<S extends Schema>(schema: S, { spec = {} }: KubeObject): Written<S> | undefined {
    try {
      return validate<Written<S>>(schema, spec);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      this.errors.push(...error.problems.map((problem) => under(['spec'], problem)));
      return undefined;
    }
  }

  /** `words` tell the rule from the subject's others. */
  refFor(kind: KindName, words: readonly (string | number)[] = [], subject = this.subject): ResourceRef {
    return { kind, id: ruleId(this.owner, [subject.namespace ?? '', subject.name, ...words], subject.kind) };
  }

  draft(ref: ResourceRef, at: Path, value: JsonObject = {}): Draft {
    const { kind, namespace, name } = this.subject;
    return new Draft(ref, at, { ...value, labels: ownerLabels(this.owner, kind, namespace, name) });
  }

  /** Makes the first of the drafts that the gateway has not refused a rule. */
  emit(...drafts: readonly (Draft | undefined)[]): boolean {
    for (const [index, draft] of drafts.entries()) {
      if (!draft) continue;
      const refusal = this.#surroundings.refusalOf(draft);
      if (!refusal) {
        this.rules.set(keyOf(draft), draft);
        return true;
      }
      this.wasRefused = true;
      // The others are what is left to do about the first.
      if (index === 0) this.errors.push(...refusal.map((note) => this.blame(draft, note)));
    }
    return false;
  }

  /** Turns a note on a rule's field into one on the object's. With no field, it is the gateway's whole answer. */
  blame(draft: Draft, note: Note): Note {
    const { at, isSame } = draft.originOf(note.path);
    let message = isSame ? note.message : `gives the ${kinds[draft.kind].label}, whose ${formatProblem(note)}`;
    if (note.path.length === 0) message = `was refused by the gateway: ${note.message}`;
    else if (/^plugins\.[^.]+$/.test(formatPath(note.path))) message = `sets up ${note.path[1]}, which ${note.message}`;
    for (const secret of this.secretValues)
      if (secret.length >= SHORTEST_MASKED) message = message.replaceAll(secret, MASK);
    return { path: at, message };
  }
}
