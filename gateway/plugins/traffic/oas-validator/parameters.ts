import { grouped } from '../../../../src/grouping.ts';
import { isObject, valueAt } from '../../../../src/json.ts';
import { type Fields, refuseLookalikes, splitPair } from '../../../bodies/fields.ts';
import { isJsonType } from '../../../bodies/media-type.ts';
import { quoted, ValidationFailure, within } from '../../../bodies/validation-failure.ts';
import { fromBytes, invalid, percentDecode, toBytes } from '../../api.ts';
import type { ForwardedHeaders } from '../validation/headers.ts';
import { readUnambiguousJson } from '../validation/json-text.ts';
import type { SchemaSet, Validator } from '../validation/schema-set.ts';
import { checkPieces, Known, type Pieces, single } from './coercion.ts';
import { rangeOf } from './media-ranges.ts';
import type { Node } from './node.ts';
import { fromFields, fromText, isSpread, namesOf, type Styled } from './styles.ts';

export const FORM_STYLES = ['form', 'spaceDelimited', 'pipeDelimited', 'deepObject'];
/** The first of each is its default. */
const STYLES = { path: ['simple', 'label', 'matrix'], query: FORM_STYLES, header: ['simple'], cookie: ['form'] };
/** OpenAPI describes these elsewhere, and says to ignore them as parameters. */
const NOT_PARAMETERS = ['accept', 'content-type', 'authorization'];

type Location = keyof typeof STYLES;

interface Parameter extends Styled {
  readonly location: Location;
  readonly isRequired: boolean;
  readonly mayBeEmpty: boolean;
  /** For one that has `content` in place of a style. */
  readonly parse: ((text: string) => Pieces) | undefined;
  readonly validator: Validator;
}

export type Parameters = Readonly<Record<Location, readonly Parameter[]>>;

/** Of two with one name and location, the later counts. */
export function compileParameters(nodes: readonly Node[], schemas: SchemaSet): Parameters {
  const all = new Map<string, Parameter>();
  for (const parameter of nodes.map((node) => compileParameter(node, schemas))) {
    const { location, name } = parameter;
    const key = location === 'header' ? name.toLowerCase() : name;
    if (location !== 'header' || !NOT_PARAMETERS.includes(key)) all.set(`${location} ${key}`, parameter);
  }
  const at = (wanted: Location): Parameter[] => [...all.values()].filter(({ location }) => location === wanted);
  return { path: at('path'), query: at('query'), header: at('header'), cookie: at('cookie') };
}

function compileParameter({ fields, path }: Node, schemas: SchemaSet): Parameter {
  const { name, content } = fields;
  if (typeof name !== 'string') throw invalid([...path, 'name'], 'must be a string');
  const location = fields.in as Location;
  if (!Object.hasOwn(STYLES, location))
    throw invalid([...path, 'in'], `must be one of ${Object.keys(STYLES).join(', ')}`);
  const [type] = Object.keys(isObject(content) ? content : {});
  const schemaAt = type === undefined ? ['schema'] : ['content', type, 'schema'];
  const validator = schemas.add(valueAt(fields, schemaAt) ?? true, [...path, ...schemaAt]);
  const parseContent = (text: string): Pieces =>
    isJsonType(rangeOf(String(type))) ? new Known(readUnambiguousJson(text)) : text;
  return {
    name,
    location,
    ...(type === undefined ? styleOf({ fields, path }, STYLES[location]) : { style: 'form', explode: false }),
    shape: validator.shape,
    isRequired: fields.required === true,
    mayBeEmpty: fields.allowEmptyValue === true,
    parse: type === undefined ? undefined : parseContent,
    validator,
  };
}

export function styleOf({ fields, path }: Node, styles: readonly string[]): Pick<Styled, 'style' | 'explode'> {
  const style = String(fields.style ?? styles[0]);
  if (!styles.includes(style)) throw invalid([...path, 'style'], `must be one of ${styles.join(', ')}`);
  return { style, explode: (fields.explode ?? style === 'form') === true };
}

export function checkPath(parameters: Parameters, values: ReadonlyMap<string, string>): void {
  for (const parameter of parameters.path) {
    const text = values.get(parameter.name);
    // A parameter that its path lacks is the document's mistake, not the client's.
    if (text !== undefined) check(parameter, () => parameter.parse?.(text) ?? fromText(text, parameter));
  }
}

export function checkHeaders(parameters: Parameters, headers: ForwardedHeaders): void {
  for (const parameter of parameters.header) {
    const values = headers.values(headers.keyFor(parameter.name) ?? '');
    const { parse, shape } = parameter;
    check(parameter, () => {
      if (values.length === 0) return undefined;
      if (parse) return parse(single(values));
      return fromText(shape.mayBeList ? values.join(',') : single(values), parameter, /[ \t]?,[ \t]*/);
    });
  }
  if (parameters.cookie.length > 0) checkFields(parameters.cookie, parseCookies(headers.values('cookie')));
}

export function checkFields(parameters: readonly Parameter[], fields: Fields): void {
  const isPlainName = (name: string): boolean =>
    parameters.some((each) =>
      isSpread(each) ? each.shape.names.has(name) : each.name === name && each.style !== 'deepObject',
    );
  const isTaken = (name: string): boolean =>
    isPlainName(name) || parameters.some((each) => each.style === 'deepObject' && name.startsWith(`${each.name}[`));
  refuseLookalikes(fields, isPlainName);
  for (const parameter of parameters) {
    const values = fields.get(parameter.name);
    if (parameter.mayBeEmpty && values?.length === 1 && values[0] === '') continue;
    check(parameter, () => {
      if (parameter.parse) return values && parameter.parse(single(values));
      const names = namesOf(fields, parameter, isTaken);
      return names.length === 0 ? undefined : fromFields(fields, names, parameter);
    });
  }
}

function check({ location, name, isRequired, validator }: Parameter, read: () => Pieces | undefined): void {
  within(`${location} parameter ${quoted(name)}`, () => {
    const pieces = read();
    if (pieces !== undefined) checkPieces(validator, pieces);
    else if (isRequired) throw new ValidationFailure('it is required');
  });
}

function parseCookies(headers: readonly string[]): Fields {
  const decode = (text: string): string => fromBytes(percentDecode(toBytes(text.trim().replace(/^"(.*)"$/, '$1'))));
  const pairs = headers.flatMap((header) => header.split(';')).map(splitPair);
  return grouped(pairs.map(([name, value]) => [decode(name), decode(value)]));
}
