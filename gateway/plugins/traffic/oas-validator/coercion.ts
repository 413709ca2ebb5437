// Parameters and form fields are text. Their schemas say what the text stands for.
import { quoted, ValidationFailure, within } from '../../../bodies/validation-failure.ts';
import type { Validator } from '../validation/schema-set.ts';
import type { Shape } from '../validation/shape.ts';

/** A value that has been taken apart by its style, and is still text. `Known` is what needs no coercing. */
export type Pieces = string | Known | readonly Pieces[] | ReadonlyMap<string, Pieces>;

export class Known {
  readonly value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }
}

const INTEGER = /^-?\d+$/;
const NUMBER = /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/;

/** Where a schema takes both numbers and strings, `5` may be either. */
export function checkPieces(validator: Validator, pieces: Pieces): void {
  try {
    validator.check(coerce(pieces, validator.shape, false));
  } catch (error) {
    if (!(error instanceof ValidationFailure)) throw error;
    try {
      validator.check(coerce(pieces, validator.shape, true));
    } catch (second) {
      throw second instanceof ValidationFailure ? error : second;
    }
  }
}

function coerce(pieces: Pieces, shape: Shape, prefersText: boolean): unknown {
  if (typeof pieces === 'string') return prefersText && shape.types.has('string') ? pieces : scalar(pieces, shape);
  if (pieces instanceof Known) return pieces.value;
  if (Array.isArray(pieces)) return pieces.map((item, index) => coerce(item, shape.item(index), prefersText));
  const members = [...(pieces as ReadonlyMap<string, Pieces>)];
  return Object.fromEntries(members.map(([name, item]) => [name, coerce(item, shape.property(name), prefersText)]));
}

function scalar(text: string, { types }: Shape): unknown {
  // An upstream may read the integer `1e3` as 1.
  if (types.has('number') ? NUMBER.test(text) : types.has('integer') && INTEGER.test(text)) return Number(text);
  if (types.has('boolean') && (text === 'true' || text === 'false')) return text === 'true';
  return text === '' && types.has('null') && !types.has('string') ? null : text;
}

export function single<T>(values: readonly T[]): T {
  if (values.length > 1) throw new ValidationFailure('it is given more than once');
  return values[0] as T;
}

/** What a name that may be repeated stands for. One that no schema describes may be anything. */
export function oneOrList(name: string, values: readonly Pieces[], shape: Shape): Pieces {
  const isList = shape.mayBeList ? values.length > 1 || !takesScalar(shape) : values.length > 1 && !shape.isDescribed;
  return isList ? values : within(quoted(name), () => single(values));
}

export function takesScalar({ types }: Shape): boolean {
  return ['string', 'number', 'integer', 'boolean'].some((type) => types.has(type));
}

/** Whether only an object or a list will do. */
export function needsStructure(shape: Shape): boolean {
  return (shape.types.has('object') || shape.mayBeList) && !takesScalar(shape);
}
