// OpenAPI's ways to write a list or an object in a path, a query, a header, a cookie or a form.

import { grouped } from '../../../../src/grouping.ts';
import { type Fields, splitPair } from '../../../bodies/fields.ts';
import { quoted, ValidationFailure } from '../../../bodies/validation-failure.ts';
import { MAX_DEPTH } from '../validation/json-text.ts';
import type { Shape } from '../validation/shape.ts';
import { oneOrList, type Pieces, single, takesScalar } from './coercion.ts';

export interface Styled {
  readonly name: string;
  readonly style: string;
  readonly explode: boolean;
  readonly shape: Shape;
}

const MAX_PARTS = 1_000_000;
const DELIMITERS: Readonly<Record<string, string>> = { spaceDelimited: ' ', pipeDelimited: '|' };

const isObjectShape = (shape: Shape): boolean => shape.types.has('object') && !shape.mayBeList;

/** Whether its properties stand among the fields under their own names. */
export const isSpread = ({ style, explode, shape }: Styled): boolean =>
  style !== 'deepObject' && explode && isObjectShape(shape) && !takesScalar(shape);

/** The styles `simple`, `label` and `matrix`. */
export function fromText(text: string, { name, style, explode, shape }: Styled, comma: string | RegExp = ','): Pieces {
  if (style === 'simple') return split(text, comma, shape, explode);
  const mark = style === 'label' ? '.' : ';';
  if (!text.startsWith(mark)) throw new ValidationFailure(`it must start with ${quoted(mark)}`);
  const rest = text.slice(1);
  // OpenAPI 3.0.3 and earlier show a label's list with dots, exploded or not.
  if (style === 'label') return split(rest, explode || !rest.includes(',') ? '.' : ',', shape, explode);
  const styled = { name, style: 'form', explode, shape };
  const fields = grouped(rest.split(';').map(splitPair));
  if (isSpread(styled)) return objectOf(fields, shape);
  if (fields.size > 1 || !fields.has(name))
    throw new ValidationFailure(`it must be written as ${quoted(`;${name}=…`)}`);
  return fromValues(fields.get(name) ?? [], styled);
}

/** The names of the fields that hold this value. `isTaken` tells those that belong to another. */
export function namesOf(fields: Fields, styled: Styled, isTaken: (name: string) => boolean): string[] {
  const { name, style, shape } = styled;
  const names = [...fields.keys()];
  if (style === 'deepObject') return names.filter((each) => each === name || each.startsWith(`${name}[`));
  if (!isSpread(styled)) return fields.has(name) ? [name] : [];
  const takesAny = shape.names.size === 0 || shape.property('').isDescribed;
  return names.filter((each) => shape.names.has(each) || (takesAny && !isTaken(each)));
}

/** The styles `form`, `spaceDelimited`, `pipeDelimited` and `deepObject`, from the fields that `namesOf` found. */
export function fromFields(fields: Fields, names: readonly string[], styled: Styled): Pieces {
  const own = names.map((name) => [name, fields.get(name) ?? []] as const);
  if (isSpread(styled)) return objectOf(new Map(own), styled.shape);
  if (styled.style !== 'deepObject') return fromValues(own[0]?.[1] ?? [], styled);
  const leaves = own.map(([name, values]): Leaf => {
    const steps = name.slice(styled.name.length + 1, -1).split('][', MAX_DEPTH + 1);
    if (name === styled.name) return { steps: [], values };
    if (!name.endsWith(']') || steps.length > MAX_DEPTH || steps.some((step) => /[[\]]/.test(step)))
      throw new ValidationFailure(`${quoted(name)} must be written as ${quoted(`${styled.name}[property]`)}`);
    return { steps, values };
  });
  return nested(styled.name, leaves, styled.shape);
}

function fromValues(values: readonly string[], { style, explode, shape }: Styled): Pieces {
  if (!explode) return split(single(values), DELIMITERS[style] ?? ',', shape, false);
  return shape.mayBeList && (values.length > 1 || !takesScalar(shape)) ? values : single(values);
}

function split(text: string, delimiter: string | RegExp, shape: Shape, hasEquals: boolean): Pieces {
  if (!shape.mayBeList && !shape.types.has('object')) return text;
  const parts = text === '' ? [] : text.split(delimiter, MAX_PARTS + 1);
  if (parts.length > MAX_PARTS) throw new ValidationFailure(`it has more than ${MAX_PARTS} values`);
  if (parts.length <= 1 && takesScalar(shape)) return text;
  if (shape.mayBeList) return parts;
  if (hasEquals ? parts.some((part) => !part.includes('=')) : parts.length % 2 === 1)
    throw new ValidationFailure('it must have a value for each name');
  const pairs = hasEquals
    ? parts.map(splitPair)
    : parts.flatMap((part, at) => (at % 2 === 0 ? [[part, parts[at + 1] ?? ''] as const] : []));
  return objectOf(grouped(pairs), shape);
}

function objectOf(fields: Fields, shape: Shape): Pieces {
  return new Map([...fields].map(([name, values]) => [name, oneOrList(name, values, shape.property(name))]));
}

interface Leaf {
  readonly steps: readonly string[];
  readonly values: readonly string[];
}

/** OpenAPI defines one level of brackets. More of them, and `[]` or `[0]` for a list, are what clients send. */
function nested(name: string, leaves: readonly Leaf[], shape: Shape): Pieces {
  const isValue = ({ steps }: Leaf): boolean => steps.length === 0 || (steps.length === 1 && steps[0] === '');
  if (leaves.every(isValue)) {
    const values = leaves.flatMap((leaf) => leaf.values);
    return leaves.some(({ steps }) => steps.length > 0) ? values : oneOrList(name, values, shape);
  }
  if (leaves.some(isValue)) throw new ValidationFailure(`${quoted(name)} is given both as a value and with properties`);
  const children = [...grouped(leaves.map(({ steps: [step = '', ...steps], values }) => [step, { steps, values }]))];
  if (shape.mayBeList && children.every(([step]) => /^\d+$/.test(step))) {
    children.sort(([a], [b]) => Number(a) - Number(b));
    return children.map(([step, inner], index) => nested(step, inner, shape.item(index)));
  }
  return new Map(children.map(([step, inner]) => [step, nested(step, inner, shape.property(step))]));
}
