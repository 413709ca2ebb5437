// ADC's `x-adc-*` fields, which put plugins and other settings into an OpenAPI document.
import { described } from '../declarative/adc.ts';
import { isObject, type JsonObject, type Path } from '../json.ts';
import { errorAt, type FileNote } from '../text/file.ts';
import { didYouMean } from '../text/suggest.ts';

const PREFIX = 'x-adc-';
const ONE_PLUGIN = 'x-adc-plugin-';
const ON_A_PATH = ['plugins', 'service-defaults', 'upstream-defaults', 'route-defaults'];
const NAMED = ['name', 'labels', ...ON_A_PATH];
const READ_AT = { document: NAMED, path: ON_A_PATH, operation: NAMED, server: ['upstream-node-defaults'] };

/** The document that they stand in. */
interface Source {
  readonly file: string;
  noteAt(at: Path, message: string): FileNote;
  resolve(value: unknown, at: Path): JsonObject;
  warn(at: Path, message: string): void;
}

/** What one level of the document says. */
export interface AdcExtensions {
  readonly name?: string;
  readonly labels?: JsonObject;
  readonly plugins?: JsonObject;
  readonly service?: JsonObject;
  readonly upstream?: JsonObject;
  readonly node?: JsonObject;
  readonly route?: JsonObject;
}

/** Throws for a value of the wrong type, and warns of each field that has no meaning at this level. */
export function adcExtensions(
  document: Source,
  level: keyof typeof READ_AT,
  fields: JsonObject,
  at: Path,
): AdcExtensions {
  const known = READ_AT[level].map((name) => PREFIX + name);
  const refuse = (field: string, wanted: string) =>
    errorAt(document.file, document.noteAt([...at, field], ''), `\`${field}\` must be ${wanted}.`);
  const objectAt = (field: string): JsonObject | undefined => {
    const written = fields[field];
    if (written === undefined) return undefined;
    if (written !== null && !isObject(written)) throw refuse(field, 'an object');
    return document.resolve(written, [...at, field]);
  };
  const read = (name: string) => (known.includes(PREFIX + name) ? objectAt(PREFIX + name) : undefined);
  const defaults = (name: string): JsonObject | undefined => {
    const value = read(`${name}-defaults`);
    return value && described(value);
  };

  const plugins = Object.entries(read('plugins') ?? {}).map(([name, conf]) => [
    name,
    isObject(conf) ? document.resolve(conf, [...at, `${PREFIX}plugins`, name]) : (conf ?? {}),
  ]);
  for (const field of Object.keys(fields).filter((each) => each.startsWith(PREFIX) && !known.includes(each))) {
    if (field.startsWith(ONE_PLUGIN) && level !== 'server')
      plugins.push([field.slice(ONE_PLUGIN.length), objectAt(field) ?? {}]);
    else
      document.warn(
        [...at, field],
        `\`${field}\` means nothing on this ${level}, and is ignored${didYouMean(field, known)}.`,
      );
  }
  const name = known.includes(`${PREFIX}name`) ? fields[`${PREFIX}name`] : undefined;
  if (name !== undefined && typeof name !== 'string') throw refuse(`${PREFIX}name`, 'text');
  return {
    name,
    labels: described({ labels: read('labels') }).labels as JsonObject | undefined,
    plugins: plugins.length > 0 ? Object.fromEntries(plugins) : undefined,
    service: defaults('service'),
    upstream: defaults('upstream'),
    node: read('upstream-node-defaults'),
    route: defaults('route'),
  };
}
