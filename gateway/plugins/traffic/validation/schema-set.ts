import { isObject, type Path } from '../../../../src/json.ts';
import { invalid } from '../../api.ts';
import { CompiledSchemas, type Formats } from './compiled-schemas.ts';
import { isSchema } from './keywords.ts';
import { describeFailure } from './messages.ts';
import { Misfit } from './misfit.ts';
import { References } from './references.ts';
import { Shape } from './shape.ts';
import { type Dialect, Translator } from './translate.ts';

export interface Validator {
  readonly shape: Shape;
  /** Throws a Misfit. `bytes` is the size that the value had in the request, on which the time limit depends. */
  check(value: unknown, bytes?: number): void;
}

export const TIME_LIMIT_MS = 250;
const BYTES_PER_EXTRA_MS = 10_000;
/** Without these, the time is in proportion to the value's size, and needs no watchdog. */
const MAY_TAKE_LONG = /"(\$ref|lazyRef|pattern|patternProperties|format)":/;

/** The schemas of one configuration. All are added before any is used. */
export class SchemaSet {
  readonly references: References;
  readonly #translator: Translator;
  readonly #showsValues: boolean;
  readonly #moreFormats: Formats;
  #compiled: CompiledSchemas | undefined;

  constructor(root: unknown, dialect: Dialect, moreFormats: Formats = {}) {
    this.#moreFormats = moreFormats;
    this.references = new References(root);
    this.#translator = new Translator(this.references, dialect);
    // The others' reasons are logged.
    this.#showsValues = dialect === 'json-schema';
  }

  /** Checks the schema now, and compiles it when it is first needed: a document may have thousands. */
  add(schema: unknown, path: Path): Validator {
    if (!isSchema(schema)) throw invalid(path, 'must be a schema');
    if (isObject(schema)) this.references.index(schema, path);
    const key = this.#translator.add(schema);
    const isWatched = MAY_TAKE_LONG.test(JSON.stringify(this.#translator.translated.get(key)));
    return {
      shape: new Shape(this.references, [schema]),
      check: (value, bytes = 0) => {
        this.#compiled ??= new CompiledSchemas(this.#translator.translated, this.#moreFormats);
        const limitMs = isWatched ? TIME_LIMIT_MS + bytes / BYTES_PER_EXTRA_MS : undefined;
        const errors = this.#compiled.errorsOf(key, value, limitMs);
        if (errors) throw new Misfit(describeFailure(errors, value, this.#showsValues));
      },
    };
  }
}
