import { isObject, type JsonObject } from '../../src/json.ts';
import { formatProblem, InvalidValue } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import { closest, didYouMean } from '../../src/text/suggest.ts';
import { withoutNulls } from './fields.ts';
import type { ManifestFiles, Place } from './manifest-files.ts';
import { APISIX_GROUP, KUBE_KINDS, type KubeKind, type KubeKindName, type KubeObject, keyOfObject } from './objects.ts';
import { objectHead, SUPPORTING_KINDS } from './schemas/built-in.ts';
import type { Note } from './translate/scope.ts';

export interface Manifest {
  readonly object: KubeObject;
  noteAt(note: Note): FileNote;
}

const KIND_NAMES = Object.keys(KUBE_KINDS) as KubeKindName[];
const ROUTING_GROUPS = ['gateway.networking.k8s.io'];

/** Gathers the objects in files. Kinds that say nothing to a gateway are passed over. */
export class ManifestReader {
  readonly errors: FileNote[] = [];
  readonly warnings: FileNote[] = [];
  readonly manifests = new Map<string, Manifest>();
  readonly #namespace: string;

  /** `namespace` is for the objects that name none. */
  constructor(files: ManifestFiles, namespace: string) {
    this.#namespace = namespace;
    for (const { value, place } of files.documents()) this.#add(withoutNulls(value), place);
  }

  #add(value: unknown, place: Place, implied: JsonObject = {}): void {
    const object: JsonObject = { ...implied, ...(isObject(value) ? value : {}) };
    const { apiVersion, kind, items } = object;
    if (typeof kind !== 'string' || typeof apiVersion !== 'string') {
      this.errors.push(place([], 'this is not a Kubernetes object: it needs `apiVersion` and `kind`.'));
    } else if (kind.endsWith('List') && Array.isArray(items)) {
      const ofItems = kind === 'List' ? {} : { apiVersion, kind: kind.slice(0, -'List'.length) };
      for (const [index, item] of items.entries())
        this.#add(item, (path, message) => place(['items', index, ...path], message), ofItems);
    } else if (this.#isRead(kind, apiVersion, place)) this.#keep(object, kind as KubeKindName, place);
  }

  #isRead(kind: string, apiVersion: string, place: Place): boolean {
    const [version = '', group = ''] = apiVersion.split('/').reverse();
    const known: KubeKind | undefined = KUBE_KINDS[KIND_NAMES.find((name) => name === kind) as KubeKindName];
    if (known?.group === group && known.versions.includes(version)) return true;
    // A Node is no misspelt Pod.
    const meant = kind === 'Node' ? undefined : closest(kind, KIND_NAMES);
    // Other groups have kinds of the same names, such as Knative's Service.
    if (known && (known.group === group || group === 'extensions' || kind.startsWith('Apisix'))) {
      const versions = known.versions.map((each) => [known.group, each].filter(Boolean).join('/'));
      this.errors.push(place(['apiVersion'], `gw reads ${kind} as ${versions.join(', ')}, not as ${apiVersion}.`));
    } else if (group === APISIX_GROUP || (meant && KUBE_KINDS[meant as KubeKindName].group === group)) {
      this.errors.push(place(['kind'], `gw cannot translate the kind ${kind}${didYouMean(kind, KIND_NAMES)}.`));
    } else if (ROUTING_GROUPS.includes(group)) {
      this.warnings.push(place(['kind'], `this ${kind} is left out: gw lacks the Gateway API.`));
    }
    return false;
  }

  #keep(written: JsonObject, kind: KubeKindName, place: Place): void {
    if (!this.#fits(objectHead, written, (note) => place(note.path, `${kind}: ${formatProblem(note)}.`))) return;
    const { metadata } = written as KubeObject;
    const namespace = (KUBE_KINDS[kind] as KubeKind).isClusterWide ? undefined : metadata.namespace || this.#namespace;
    const object = { ...written, metadata: { ...metadata, namespace } } as KubeObject;
    const key = keyOfObject(object);
    const noteAt = (note: Note): FileNote => place(note.path, `${key}: ${formatProblem(note)}.`);
    const schema = (SUPPORTING_KINDS as Partial<Record<KubeKindName, Schema>>)[kind];
    const earlier = this.manifests.get(key)?.noteAt({ path: [], message: '' });
    if (earlier) {
      const where = formatNote({ ...earlier, message: '' }).replace(/: $/, '');
      this.errors.push(noteAt({ path: [], message: `is also at ${where}; keep one` }));
    } else if (!schema || this.#fits(schema, object, noteAt)) this.manifests.set(key, { object, noteAt });
  }

  #fits(schema: Schema, value: unknown, noteAt: Manifest['noteAt']): boolean {
    try {
      // What had to be repaired to fit has an empty list for an object, or the reverse.
      Object.assign(value as object, validate(schema, value));
      return true;
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      this.errors.push(...error.problems.map(noteAt));
      return false;
    }
  }
}
