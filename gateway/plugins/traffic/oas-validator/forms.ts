// A URL-encoded or multipart body, as the object that its schema describes.
import { type Fields, refuseLookalikes } from '../../../bodies/fields.ts';
import { isJsonType, textOf } from '../../../bodies/media-type.ts';
import type { Part } from '../../../bodies/multipart.ts';
import { quoted, ValidationFailure, within } from '../../../bodies/validation-failure.ts';
import { readUnambiguousJson } from '../validation/json-text.ts';
import type { Shape } from '../validation/shape.ts';
import { Known, needsStructure, oneOrList, type Pieces } from './coercion.ts';
import { rangesFor } from './media-ranges.ts';
import { fromFields, namesOf, type Styled } from './styles.ts';

/** How one property is written. */
export interface Encoding {
  /** Absent unless the document says `style` or `explode`. */
  readonly styled: Styled | undefined;
  readonly types: readonly string[] | undefined;
}

export type Encodings = ReadonlyMap<string, Encoding>;

export function fromForm(fields: Fields, shape: Shape, encodings: Encodings): Pieces {
  const object = new Map<string, Pieces>();
  const rest = new Map(fields);
  for (const [name, { styled }] of encodings) {
    const names = styled ? namesOf(rest, styled, (other) => shape.names.has(other)) : [];
    if (!styled || names.length === 0) continue;
    object.set(
      name,
      within(quoted(name), () => fromFields(rest, names, styled)),
    );
    for (const used of names) rest.delete(used);
  }
  refuseLookalikes(rest, (name) => shape.names.has(name));
  for (const [name, values] of rest) {
    if (object.has(name)) throw new ValidationFailure(`${quoted(name)} is given more than once`);
    const property = shape.property(name);
    const read = (text: string): Pieces => (isWrittenAsJson(property) ? new Known(readUnambiguousJson(text)) : text);
    const pieces = within(quoted(name), () => values.map(read));
    object.set(name, oneOrList(name, pieces, property));
  }
  return object;
}

export function fromParts(fields: Fields<Part>, shape: Shape, encodings: Encodings): Pieces {
  refuseLookalikes(fields, (name) => shape.names.has(name));
  return new Map(
    [...fields].map(([name, parts]) => {
      const property = shape.property(name);
      const values = within(quoted(name), () => parts.map((part) => fromPart(part, property, encodings.get(name))));
      const [first] = values;
      const isWholeList = values.length === 1 && first instanceof Known && Array.isArray(first.value);
      return [name, isWholeList ? first : oneOrList(name, values, property)];
    }),
  );
}

function fromPart({ type, isFile, bytes }: Part, property: Shape, encoding: Encoding | undefined): Pieces {
  const wanted = encoding?.types;
  const name = type?.name ?? (isFile ? 'application/octet-stream' : undefined);
  if (wanted && name && !rangesFor(name).some((range) => wanted.includes(range)))
    throw new ValidationFailure(`its type must be ${wanted.join(' or ')}`);
  const shape = property.mayBeList ? property.item(0) : property;
  // A character for each byte, so that `maxLength` limits a file's size.
  if (shape.isBinary || (shape.types.size === 0 && (isFile || !shape.isDescribed))) return bytes.toString('latin1');
  const text = textOf(bytes, type);
  const isJsonList = property.mayBeList && isJsonType(name ?? '');
  return isWrittenAsJson(property) || isJsonList ? new Known(readUnambiguousJson(text)) : text;
}

/** An object is, alone or in a list. */
function isWrittenAsJson(property: Shape): boolean {
  return needsStructure(property.mayBeList ? property.item(0) : property);
}
