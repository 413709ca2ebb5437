// What gw reads of an OpenAPI document, the same for 2.0 and 3.x.
import { isObject, type JsonObject, type Path, valueAt } from '../json.ts';
import { errorAt, type FileNote, parseFile } from '../text/file.ts';
import { parseYaml, type YamlFile } from '../text/yaml.ts';
import { type AdcExtensions, adcExtensions } from './adc-extensions.ts';
import { METHODS, pointerPath, splitServerUrl } from './structure.ts';

const MAX_BYTES = 64 * 1024 * 1024;
const MAX_HOPS = 32;

export interface Operation {
  readonly method: string;
  /** With the server's base path, and parameters as `{name}`. */
  readonly path: string;
  /** The server's part of `path`. */
  readonly base: string;
  /** The scheme, host and port of its server, if the document names them. */
  readonly origin: URL | undefined;
  readonly isSecured: boolean;
  readonly fields: JsonObject;
  readonly at: Path;
  readonly adc: Readonly<Record<'path' | 'operation' | 'server', AdcExtensions>>;
}

export class OpenApiDocument {
  readonly root: JsonObject;
  readonly file: string;
  readonly #yaml: YamlFile;
  readonly #warn: (note: FileNote) => void;
  readonly #warned = new Set<string>();

  constructor(file: string, warn: (note: FileNote) => void) {
    this.file = file;
    this.#warn = warn;
    this.#yaml = parseFile(file, MAX_BYTES, parseYaml, warn);
    this.root = isObject(this.#yaml.value) ? this.#yaml.value : {};
    if (!/^(2(\.0)?$|3(\.|$))/.test(String(this.root.openapi ?? this.root.swagger)))
      throw errorAt(
        file,
        this.#yaml.locate(['openapi']),
        'this is not OpenAPI 2.0 or 3.x.',
        'It needs a field such as `openapi: 3.0.3`.',
      );
  }

  get title(): string {
    return String(valueAt(this.root, ['info', 'title']) ?? '');
  }

  noteAt(at: Path, message: string): FileNote {
    return { file: this.file, ...this.#yaml.locate(at), message };
  }

  /** Says each thing once. */
  warn(at: Path, message: string): void {
    const said = JSON.stringify([at, message]);
    if (!this.#warned.has(said)) this.#warn(this.noteAt(at, message));
    this.#warned.add(said);
  }

  get adc(): AdcExtensions {
    return adcExtensions(this, 'document', this.root, []);
  }

  operations(): Operation[] {
    const paths = Object.entries(isObject(this.root.paths) ? this.root.paths : {}).filter(
      ([path]) => !path.startsWith('x-'),
    );
    const operations = paths.flatMap(([path, written]) => {
      const item = this.resolve(written, ['paths', path]);
      if (!path.startsWith('/'))
        throw errorAt(this.file, this.#yaml.locate(['paths', path]), 'a path must start with /.');
      const ofPath = adcExtensions(this, 'path', item, ['paths', path]);
      return METHODS.flatMap((method): Operation[] => {
        const fields = item[method];
        if (!isObject(fields)) return [];
        const { origin, base } = this.#serverOf(fields, item);
        const security = [fields.security ?? this.root.security ?? []].flat();
        const isSecured = security.some((choice) => Object.keys(choice ?? {}).length > 0);
        const at = ['paths', path, method];
        const holder = fields.servers ? at : item.servers ? at.slice(0, 2) : [];
        const server = this.#serverExtensions(fields.servers ?? item.servers ?? this.root.servers, [
          ...holder,
          'servers',
        ]);
        const adc = { path: ofPath, operation: adcExtensions(this, 'operation', fields, at), server };
        return [{ method: method.toUpperCase(), path: base + path, base, origin, isSecured, fields, at, adc }];
      });
    });
    if (operations.length === 0)
      throw errorAt(this.file, this.#yaml.locate(['paths']), 'there are no operations under `paths`.');
    return operations;
  }

  /** Follows `$ref` within this file. Nothing is ever fetched. */
  resolve(value: unknown, at: Path): JsonObject {
    let current = value;
    for (let hops = 0; isObject(current) && typeof current.$ref === 'string'; hops++) {
      const pointer = current.$ref;
      const refuse = (why: string, fix: string) =>
        errorAt(this.file, this.#yaml.locate(at), `$ref ${pointer} ${why}.`, fix);
      if (!pointer.startsWith('#/')) throw refuse('is in another file', 'Bundle the document into one file first.');
      current = valueAt(this.root, pointerPath(pointer));
      if (current === undefined || hops > MAX_HOPS) throw refuse('leads nowhere', 'Correct it.');
    }
    return isObject(current) ? current : {};
  }

  #serverExtensions(servers: unknown, at: Path): AdcExtensions {
    const [first = {}, ...others] = (Array.isArray(servers) ? servers : []).map((server, index) =>
      adcExtensions(this, 'server', isObject(server) ? server : {}, [...at, index]),
    );
    for (const [index, { node }] of others.entries())
      if (node)
        this.warn([...at, index + 1], '`x-adc-upstream-node-defaults` is ignored here: only the first server is used.');
    return first;
  }

  #serverOf(operation: JsonObject, item: JsonObject): { origin: URL | undefined; base: string } {
    const { host, basePath = '', schemes, servers } = this.root;
    const server = valueAt(operation.servers ?? item.servers ?? servers, [0]);
    const withDefaults = (url: string): string =>
      url.replace(/\{(.+?)\}/g, (_, name) => String(valueAt(server, ['variables', name, 'default']) ?? ''));
    const scheme = [schemes].flat().includes('https') ? 'https' : 'http';
    const url = server
      ? withDefaults(String(valueAt(server, ['url']) ?? ''))
      : `${host ? `${scheme}://${host}` : ''}${basePath}`;
    const { origin, base } = splitServerUrl(url);
    return { origin: /^https?:/i.test(origin) && URL.canParse(origin) ? new URL(origin) : undefined, base };
  }
}
