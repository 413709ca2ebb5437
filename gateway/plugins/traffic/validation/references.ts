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
  /** What the nearest `$schema` says. */
  readonly draft: Draft;
}

/** `draft-07` stands for drafts 3 to 7. A schema that names none is of 2020-12. */
type Draft = 'draft-07' | '2019-09' | '2020-12';

function draftIn(schema: unknown): Draft | undefined {
  const uri = valueAt(schema, ['$schema']);
  if (typeof uri !== 'string') return undefined;
  if (/json-schema\.org\/draft-0[3-7]\//.test(uri)) return 'draft-07';
  return uri.includes('/draft/2019-09/') ? '2019-09' : '2020-12';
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
  index(schema: JsonObject, path: Path, outerBase = ROOT_URL, outerDraft = draftIn(this.#root)): void {
    if (this.#places.has(schema)) return;
    const name = (url: string): unknown => this.#named.has(url) || this.#named.set(url, schema);
    const draft = draftIn(schema) ?? outerDraft ?? '2020-12';
    // An id beside such a `$ref` is ignored too, but at the top people mean it as the document's name.
    const isIgnored = draft === 'draft-07' && '$ref' in schema && schema !== this.#root;
    const id = isIgnored ? undefined : (schema.$id ?? schema.id);
    const [base = outerBase, fragment] = (typeof id === 'string' && URL.parse(id, outerBase)?.href.split('#')) || [];
    if (base !== outerBase) name(base);
    for (const anchor of [fragment, schema.$anchor, schema.$dynamicAnchor])
      if (typeof anchor === 'string') name(`${base}#${anchor}`);
    this.#places.set(schema, { path, base, draft });
    for (const [keyword, value] of Object.entries(schema))
      mapSchemas(keyword, value, (inner, at) => this.index(inner, [...path, ...at], base, draft));
  }

  draftOf(node: JsonObject): Draft | undefined {
    return this.#places.get(node)?.draft;
  }

  /** Up to draft 7, a schema with a `$ref` is nothing but that. */
  isOnlyReference(node: JsonObject): boolean {
    return '$ref' in node && this.draftOf(node) === 'draft-07';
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
      if (resource && inResource)
        this.index(target, [...this.pathOf(resource), ...steps], base, this.draftOf(resource));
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
      if (this.isOnlyReference(member)) continue;
      for (const keyword of keywords) mapSchemas(keyword, member[keyword], (inner) => members.add(inner));
    }
    return [...members];
  }
}
