// Follows `$ref` within one document. Nothing is ever fetched, and an `$id` means nothing outside its document.
import { isObject, type JsonObject, type Path, valueAt } from '../../../../src/json.ts';
import { pointerPath } from '../../../../src/openapi/structure.ts';
import { invalid } from '../../api.ts';
import { mapSchemas } from './keywords.ts';

const ROOT_URL = 'schema://gw/';

interface Place {
  readonly path: Path;
  /** What its references are relative to. */
  readonly base: string;
}

export class References {
  readonly #root: unknown;
  readonly #places = new Map<JsonObject, Place>();
  /** By `$id`, and by anchor. */
  readonly #named = new Map<string, JsonObject>();

  constructor(root: unknown) {
    this.#root = root;
  }

  /** Makes a schema known, with those in it. */
  index(schema: JsonObject, path: Path, outerBase = ROOT_URL): void {
    if (this.#places.has(schema)) return;
    const name = (url: string): unknown => this.#named.has(url) || this.#named.set(url, schema);
    const id = schema.$id ?? schema.id;
    const [base = outerBase, fragment] = (typeof id === 'string' && URL.parse(id, outerBase)?.href.split('#')) || [];
    if (base !== outerBase) name(base);
    for (const anchor of [fragment, schema.$anchor]) if (typeof anchor === 'string') name(`${base}#${anchor}`);
    this.#places.set(schema, { path, base });
    for (const [keyword, value] of Object.entries(schema))
      mapSchemas(keyword, value, (inner, at) => this.index(inner, [...path, ...at], base));
  }

  pathOf(node: JsonObject): Path {
    return this.#places.get(node)?.path ?? [];
  }

  /** What the `$ref` of a known node leads to. */
  follow(node: JsonObject): unknown {
    const reference = String(node.$ref);
    const refuse = (why: string) => invalid([...this.pathOf(node), '$ref'], `is ${reference}, which ${why}`);
    const url = URL.parse(reference, this.#places.get(node)?.base ?? ROOT_URL);
    const [base = '', fragment = ''] = url?.href.split('#') ?? [];
    const resource = this.#named.get(base);
    if (!resource && base !== ROOT_URL)
      throw refuse('is in another document; gw fetches none, so bundle them into one');
    if (fragment !== '' && !fragment.startsWith('/')) {
      const anchored = this.#named.get(`${base}#${fragment}`);
      if (!anchored) throw refuse('leads nowhere');
      return anchored;
    }
    const steps = pointerPath(fragment);
    const inResource = valueAt(resource, steps);
    // People give a component an `$id`, and go on pointing from the top of the document.
    const target = inResource ?? (base === ROOT_URL || reference.startsWith('#') ? valueAt(this.#root, steps) : null);
    if (target === undefined || target === null) throw refuse('leads nowhere');
    if (isObject(target)) {
      if (resource && inResource) this.index(target, [...this.pathOf(resource), ...steps], base);
      else this.index(target, steps);
    }
    return target;
  }

  /** The schemas that describe the same value as this one, itself first, by way of `$ref` and these keywords. */
  family(schema: unknown, keywords: readonly string[]): JsonObject[] {
    const members = new Set(isObject(schema) ? [schema] : []);
    for (const member of members) {
      const target = typeof member.$ref === 'string' && this.follow(member);
      if (isObject(target)) members.add(target);
      for (const keyword of keywords) mapSchemas(keyword, member[keyword], (inner) => members.add(inner));
    }
    return [...members];
  }
}
