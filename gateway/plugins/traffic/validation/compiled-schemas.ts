import { Ajv2020, type ErrorObject, type ValidateFunction } from 'ajv/dist/2020.js';
import { fullFormats } from 'ajv-formats/dist/formats.js';
import { canonicalJson, isObject } from '../../../../src/json.ts';
import { withinTime } from '../../api.ts';
import { type JsonSchema, LAZY_REF } from './keywords.ts';
import { compilePattern } from './patterns.ts';

export type Formats = Readonly<Record<string, (text: string) => boolean>>;

/** Translated schemas in an ajv of their own, so that they meet no others and are freed with their rule. */
export class CompiledSchemas {
  readonly #ajv = createAjv();
  readonly #compiled = new Map<string, ValidateFunction>();
  /** Those that the last run reached, and found not yet compiled. */
  readonly #missed = new Set<string>();

  constructor(schemas: ReadonlyMap<string, JsonSchema>, moreFormats: Formats) {
    for (const [name, fits] of Object.entries(moreFormats)) this.#ajv.addFormat(name, fits);
    const followRef = (key: string, value: unknown): boolean => {
      const errors = this.#run(key, value);
      if (errors) Object.assign(followRef, { errors: [{ keyword: LAZY_REF, params: { errors } }] });
      return !errors;
    };
    this.#ajv.addKeyword({ keyword: LAZY_REF, validate: followRef });
    for (const [key, schema] of schemas) this.#ajv.addSchema(isObject(schema) ? schema : { allOf: [schema] }, key);
  }

  /** Nothing if the value fits. It throws after `limitMs`. */
  errorsOf(key: string, value: unknown, limitMs: number | undefined): ErrorObject[] | undefined {
    const run = () => this.#run(key, value);
    // Compiling comes between runs: the watchdog must not stop ajv halfway through it.
    for (;;) {
      this.#missed.clear();
      const errors = limitMs === undefined ? run() : withinTime(limitMs, 'the validation', run);
      if (this.#missed.size === 0) return errors;
      for (const missed of this.#missed) this.#compiled.set(missed, this.#ajv.getSchema(missed) as ValidateFunction);
    }
  }

  #run(key: string, value: unknown): ErrorObject[] | undefined {
    const fits = this.#compiled.get(key);
    if (!fits) this.#missed.add(key);
    if (!fits || fits(value)) return undefined;
    const errors = fits.errors ?? [];
    // They hold the request's body.
    fits.errors = null;
    return errors;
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
