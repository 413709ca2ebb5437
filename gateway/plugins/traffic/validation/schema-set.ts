import { Ajv2020, type ValidateFunction } from 'ajv/dist/2020.js';
import { fullFormats } from 'ajv-formats/dist/formats.js';
import { canonicalJson, isObject, type Path } from '../../../../src/json.ts';
import { invalid, withinTime } from '../../api.ts';
import { isSchema } from './keywords.ts';
import { describeFailure } from './messages.ts';
import { Misfit } from './misfit.ts';
import { compilePattern } from './patterns.ts';
import { References } from './references.ts';
import { Shape } from './shape.ts';
import { type Dialect, Translator } from './translate.ts';

export interface Validator {
  readonly shape: Shape;
  /** Throws a Misfit. `bytes` is the size that the value had in the request, on which the time limit depends. */
  check(value: unknown, bytes?: number): void;
}

const TIME_LIMIT_MS = 250;
const BYTES_PER_EXTRA_MS = 10_000;
/** Without these, the time is in proportion to the value's size, and needs no watchdog. */
const MAY_TAKE_LONG = /"(\$ref|pattern|patternProperties|format)":/;

/** The schemas of one configuration. It has an ajv of its own, so they meet no others and are freed with it. */
export class SchemaSet {
  readonly references: References;
  readonly #translator: Translator;
  readonly #showsValues: boolean;
  #ajv: Ajv2020 | undefined;

  constructor(root: unknown, dialect: Dialect) {
    this.references = new References(root);
    this.#translator = new Translator(this.references, dialect);
    // oas-validator logs its reasons.
    this.#showsValues = dialect === 'json-schema';
  }

  /** Checks the schema now, and compiles it when it is first needed: a document may have thousands. */
  add(schema: unknown, path: Path): Validator {
    if (!isSchema(schema)) throw invalid(path, 'must be a schema');
    if (isObject(schema)) this.references.index(schema, path);
    const key = this.#translator.add(schema);
    const isWatched = MAY_TAKE_LONG.test(JSON.stringify(this.#translator.translated.get(key)));
    let compiled: ValidateFunction | undefined;
    return {
      shape: new Shape(this.references, [schema]),
      check: (value, bytes = 0) => {
        compiled ??= this.#compile(key);
        const fits = compiled;
        const limit = TIME_LIMIT_MS + bytes / BYTES_PER_EXTRA_MS;
        if (isWatched ? withinTime(limit, 'the validation', () => fits(value)) : fits(value)) return;
        const errors = fits.errors ?? [];
        // They hold the request's body.
        fits.errors = null;
        throw new Misfit(describeFailure(errors, value, this.#showsValues));
      },
    };
  }

  #compile(key: string): ValidateFunction {
    if (!this.#ajv) {
      this.#ajv = createAjv();
      for (const [name, schema] of this.#translator.translated)
        this.#ajv.addSchema(isObject(schema) ? schema : { allOf: [schema] }, name);
    }
    return this.#ajv.getSchema(key) as ValidateFunction;
  }
}

function createAjv(): Ajv2020 {
  const ajv = new Ajv2020({
    strict: false,
    strictNumbers: true,
    ownProperties: true,
    verbose: true,
    inlineRefs: false,
    validateSchema: false,
    meta: false,
    logger: false,
    code: { regExp: Object.assign((source: string) => compilePattern(source), { code: 'compilePattern' }) },
    formats: {
      ...fullFormats,
      // The library's own pass any text with one empty line, and any integer.
      byte: (text: string) => text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text),
      int64: { type: 'number', validate: (value: number) => Number.isInteger(value) && Math.abs(value) <= 2 ** 63 },
    },
  });
  for (const keyword of ['uniqueItems', 'multipleOf', 'readOnly']) ajv.removeKeyword(keyword);
  return ajv.addVocabulary([
    // ajv's compares every pair, and refuses 19.99 as a multiple of 0.01.
    { keyword: 'uniqueItems', type: 'array', errors: false, validate: hasUniqueItems },
    { keyword: 'multipleOf', type: 'number', errors: false, validate: isMultiple },
    { keyword: 'readOnly', errors: false, validate: () => false },
  ]);
}

function hasUniqueItems(wanted: boolean, items: unknown[]): boolean {
  return !wanted || new Set(items.map(canonicalJson)).size === items.length;
}

function isMultiple(step: number, value: number): boolean {
  if (Number.isInteger(step)) return value % step === 0;
  const steps = value / step;
  return Math.abs(steps - Math.round(steps)) <= Math.abs(steps) * 4 * Number.EPSILON;
}
