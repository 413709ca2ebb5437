import { isObject, type Path } from '../../../../src/json.ts';
import { ValidationFailure } from '../../../bodies/validation-failure.ts';
import { invalid } from '../../api.ts';
import { CompiledSchemas } from './compiled-schemas.ts';
import type { Formats } from './formats.ts';
import { isSchema } from './keywords.ts';
import { References } from './references.ts';
import { Shape } from './shape.ts';
import { type Dialect, Translator } from './translate.ts';

export interface Validator {
  readonly shape: Shape;
  /** Whether it may run a regular expression, which only a watchdog can stop. */
  readonly hasPatterns: boolean;
  /** Throws a ValidationFailure. It has no time limit, so call it from a `validationTask`. */
  check(value: unknown): void;
}

const PATTERNS = /"(pattern|patternProperties|format)":/;

/** The schemas of one configuration. All are added before any is used. */
export class SchemaSet {
  readonly references: References;
  readonly #translator: Translator;
  readonly #compiled: CompiledSchemas;

  constructor(root: unknown, dialect: Dialect, moreFormats: Formats = {}) {
    this.references = new References(root);
    this.#translator = new Translator(this.references, dialect);
    // The others' reasons are logged, so they show no values.
    this.#compiled = new CompiledSchemas(this.#translator.translated, moreFormats, dialect === 'json-schema');
  }

  /** Calls `warn` for each keyword that its draft tells gw to ignore. */
  warnOfIgnored(warn: (path: Path, message: string) => void): void {
    for (const path of this.#translator.ignored)
      warn(path, 'is ignored beside $ref, as the draft in $schema demands; to apply both, put the $ref in an allOf');
  }

  /** Checks the schema now, and compiles it when it is first needed: a document may have thousands. */
  add(schema: unknown, path: Path): Validator {
    if (!isSchema(schema)) throw invalid(path, 'must be a schema');
    if (isObject(schema)) this.references.index(schema, path);
    const translated = this.#compiled.referred(this.#translator.add(schema));
    const text = JSON.stringify(translated);
    const reasonOf = this.#compiled.compile(translated);
    return {
      shape: new Shape(this.references, [schema]),
      hasPatterns: PATTERNS.test(text) || (this.#translator.hasPatterns && text.includes('"$ref":')),
      check(value) {
        const reason = reasonOf(value);
        if (reason !== undefined) throw new ValidationFailure(reason);
      },
    };
  }
}
