import type { Path } from '../json.ts';

/** The part of JSON Schema that gw reads itself; ajv reads all of it. */
export interface Schema {
  readonly type?: string | readonly string[];
  readonly description?: string;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: boolean | Schema;
  readonly items?: Schema;
  readonly required?: readonly string[];
  /** What a `pattern` or `format` asks for, in words: "must be …". */
  readonly expected?: string;
  /** The fields that hold secrets, under APISIX's name for the list. */
  readonly encrypt_fields?: readonly string[];
  /** The gateway makes this field's value once, where it is left out. */
  readonly generated?: boolean;
  /** Its own fields have a page of their own, and are left out of a plugin's table. */
  readonly describedElsewhere?: boolean;
  readonly [keyword: string]: unknown;
}

// Types from schemas. Only the keywords that give a value its shape count; rules across fields are left to ajv.
// (json-schema-to-ts does more, and exceeds the compiler's depth limit inside a generic such as `definePlugin`.)

/** The type of a value as it was written: a field with a default may be absent. */
export type Written<S> = TypeOf<S, never>;

/** The type of a value once its defaults are filled in. */
export type WithDefaults<S> = TypeOf<S, { default: unknown }>;

/** A field whose schema fits `Filled` is always present. */
type TypeOf<S, Filled> = S extends { enum: readonly (infer Option)[] }
  ? Option
  : S extends { type: infer Type }
    ? Named<Type extends readonly (infer Name)[] ? Name : Type, S, Filled>
    : unknown;

type Named<Name, S, Filled> = Name extends 'object'
  ? ObjectOf<S, Filled>
  : Name extends 'array'
    ? (S extends { items: infer Item } ? TypeOf<Item, Filled> : unknown)[]
    : { string: string; number: number; integer: number; boolean: boolean }[Name & Scalar];

type Scalar = 'string' | 'number' | 'integer' | 'boolean';

type ObjectOf<S, Filled> = S extends { properties: infer Fields }
  ? { [F in keyof Fields]?: TypeOf<Fields[F], Filled> } & {
      [F in keyof Fields as F extends RequiredIn<S> ? F : Fields[F] extends Filled ? F : never]: TypeOf<
        Fields[F],
        Filled
      >;
    }
  : Record<string, S extends { additionalProperties: infer Value } ? TypeOf<Value, Filled> : unknown>;

type RequiredIn<S> = S extends { required: readonly (infer Field)[] } ? Field : never;

/** Something wrong with one field. The message continues the sentence that the field's name starts. */
export interface Problem {
  readonly path: Path;
  readonly message: string;
  /** The field is sound, but asks for something that gw does not have. */
  readonly lacking?: boolean;
}
