// gw evaluates schemas itself. ajv needs the whole value parsed, cannot be told to stop, and errs on `unevaluated…`.
import { isObject, type JsonObject } from '../../../../src/json.ts';
import { isList, type JsonMap } from '../../../bodies/large-json.ts';
import { type Check, type Compiler, type Evaluated, firstFailure, spend, type Vocabulary } from './check.ts';
import { type Formats, formatTest } from './formats.ts';
import type { JsonSchema } from './keywords.ts';
import { listChecks } from './list-checks.ts';
import { objectChecks } from './object-checks.ts';
import { anyValueChecks, numberChecks, stringChecks } from './value-checks.ts';

/** About what compiling one schema takes. */
const COMPILING_STEPS = 500;

const anything: Check = () => void spend(1);
const nothing: Check = () => 'no value is allowed here';

/** Translated schemas. Each part is compiled when a value first reaches it: a large API has tens of thousands. */
export class CompiledSchemas implements Compiler {
  readonly showsValues: boolean;
  readonly #schemas: ReadonlyMap<string, JsonSchema>;
  readonly #moreFormats: Formats;
  readonly #checks = new Map<JsonObject, Check>();

  constructor(schemas: ReadonlyMap<string, JsonSchema>, moreFormats: Formats, showsValues: boolean) {
    this.#schemas = schemas;
    this.#moreFormats = moreFormats;
    this.showsValues = showsValues;
  }

  referred(key: string): JsonSchema {
    return this.#schemas.get(key) as JsonSchema;
  }

  format(name: string): ((value: unknown) => boolean) | undefined {
    return formatTest(name, this.#moreFormats);
  }

  readonly compile = (schema: unknown): Check => {
    if (!isObject(schema)) return schema ? anything : nothing;
    const known = this.#checks.get(schema);
    if (known) return known;
    // One assignment, since a validation may be stopped anywhere.
    let compiled: Check | undefined;
    const check: Check = (value, evaluated) => {
      compiled ??= this.#compileNow(schema);
      return compiled(value, evaluated);
    };
    this.#checks.set(schema, check);
    return check;
  };

  #compileNow(schema: JsonObject): Check {
    spend(COMPILING_STEPS);
    const of = <Value>(vocabulary: Vocabulary<Value>) => vocabulary(schema, this).filter((check) => check !== false);
    const [any, numbers, strings] = [of(anyValueChecks), of(numberChecks), of(stringChecks)];
    const [lists, objects] = [of(listChecks), of(objectChecks)];
    const check: Check = (value, evaluated) => {
      spend(1 + any.length);
      const reason = firstFailure(any, value, evaluated);
      if (reason !== undefined) return reason;
      if (typeof value === 'string') return firstFailure(strings, value);
      if (typeof value === 'number') return firstFailure(numbers, value);
      if (typeof value !== 'object' || value === null) return undefined;
      return isList(value) ? firstFailure(lists, value, evaluated) : firstFailure(objects, value as JsonMap, evaluated);
    };
    if (schema.unevaluatedItems === undefined && schema.unevaluatedProperties === undefined) return check;
    // It sees what the schemas in it have evaluated, and not what those beside it have.
    return (value, outer) => {
      const evaluated: Evaluated = [];
      const reason = check(value, evaluated);
      outer?.push(...evaluated);
      return reason;
    };
  }
}
