import { valueAt } from '../../src/json.ts';
import {
  describeRef,
  keyOf,
  type Location,
  parseKey,
  type ResourceRef,
  refOf,
  splitId,
} from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { parentOf } from '../../src/resources/references.ts';
import { id as idSchema } from '../../src/resources/schemas/common.ts';
import { withPrivateKeysMasked } from '../../src/resources/secrets.ts';
import { formatProblem, InvalidValue, inField } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { MAX_JSON_DEPTH } from '../../src/text/json.ts';
import { mapped, runInSlices, type Work } from '../base/time-slices.ts';
import type { Reply } from '../http/reply.ts';
import { apisixRefusals, describeRefusal } from '../rules/apisix-refusals.ts';
import type { StoredObject } from '../rules/catalog.ts';
import type { Rules } from '../rules/rules.ts';
import { shadowsOf } from '../rules/shadows.ts';
import { onTrial } from '../rules/trial.ts';
import type { Entry, Store, Write } from '../store/store.ts';
import type { Caller, Role } from './access.ts';
import { AdminError, type AdminReply, type AdminRequest, blameOn } from './admin-request.ts';
import { checkDraft, patched, replacement } from './drafts.ts';
import { integrityProblems, integrityWarnings, whyInUse } from './integrity.ts';
import { selectPage } from './listing.ts';
import { listed, longReply } from './long-reply.ts';
import { objectFor } from './viewer-masks.ts';

const NOT_FOUND: Reply = { status: 404, body: { message: 'Key not found' } };
const MAX_TTL_SECONDS = 9_000_000_000;

/** GET, PUT, POST, PATCH and DELETE, for every kind in the registry. */
export class ResourceApi {
  readonly #store: Store;
  readonly #rules: Rules;

  constructor(store: Store, rules: Rules) {
    this.#store = store;
    this.#rules = rules;
  }

  handle(request: AdminRequest, location: Location, { name: by, role }: Caller): AdminReply | Promise<AdminReply> {
    const { label, methods } = kinds[location.kind];
    checkLocation(location, request.method);
    const allowed = ['GET', 'PUT', 'DELETE', ...methods];
    if (!allowed.includes(request.method)) {
      const message = `a ${label} takes ${allowed.join(', ')}, not ${request.method}`;
      throw new AdminError(405, message, { Allow: allowed.join(', ') });
    }
    if (request.method === 'GET')
      return location.name === undefined ? runInSlices(this.#list(request, location, role)) : this.#get(location, role);
    refuseIfReadOnly(this.#store);
    return request.method === 'DELETE' ? this.#delete(request, location, by) : this.#write(request, location, by);
  }

  *#list(request: AdminRequest, { kind, scope }: Location, role: Role): Work<AdminReply> {
    const { catalog } = this.#rules;
    const parent = parentOf(refOf(kind, scope, ''));
    if (parent && !catalog.get(parent)) return NOT_FOUND;
    // Masked before it is filtered, or `?uri=` would spell out a password.
    const inScope = yield* mapped([...(parent ? catalog.childrenOf(parent) : catalog.all(kind))], (object) =>
      object.kind === kind && (scope === undefined || splitId(object.id).scope === scope)
        ? objectFor(role, object)
        : undefined,
    );
    const { total, objects } = yield* selectPage(inScope, request.query);
    return longReply({ list: listed(objects, presentForReading), total });
  }

  #get({ kind, scope, name = '', subPath }: Location, role: Role): Reply {
    const stored = this.#rules.catalog.get(refOf(kind, scope, name));
    if (!stored) return NOT_FOUND;
    const item = presentForReading(objectFor(role, stored));
    const value = valueAt(item.value, subPath);
    return value === undefined ? NOT_FOUND : { status: 200, body: { ...item, value } };
  }

  async #delete(request: AdminRequest, { kind, scope, name, subPath }: Location, by: string): Promise<Reply> {
    if (name === undefined) throw missingId(kind);
    if (subPath.length > 0)
      throw new AdminError(400, 'DELETE removes whole objects; to remove a field, PATCH it to null');
    const { catalog } = this.#rules;
    const ref = refOf(kind, scope, name);
    const changes = await this.#store.commit(
      async () => {
        const stored = catalog.get(ref);
        if (!stored) return [];
        checkConditions(request, ref, stored);
        const why = request.query.get('force') === 'true' ? undefined : await runInSlices(whyInUse(catalog, ref));
        if (why) throw new AdminError(400, `cannot delete ${describeRef(ref)}: ${why}, or add ?force=true`);
        return [stored, ...catalog.childrenOf(ref)].map(({ key }) => ({ key }));
      },
      { by },
    );
    return changes.length === 0 ? NOT_FOUND : { status: 200, body: { key: `/apisix/${keyOf(ref)}`, deleted: '1' } };
  }

  async #write(request: AdminRequest, location: Location, by: string): Promise<Reply> {
    const { catalog } = this.#rules;
    const { kind, scope, subPath } = location;
    const body = await request.json();
    const isPatch = request.method === 'PATCH' || subPath.length > 0;
    const keepsExpiry = isPatch || expectedIndex(request) !== undefined;
    const ttl = ttlOf(request) ?? (keepsExpiry ? 'keep' : undefined);
    const name = request.method === 'POST' ? refuseChosenId(location, body) : chosenName(location, body, isPatch);

    const [change] = await this.#store.commit(
      () => {
        const ref = refOf(kind, scope, name ?? this.#unusedName(location));
        const parent = parentOf(ref);
        const stored = catalog.get(ref);
        const missing = parent && !catalog.get(parent) ? parent : isPatch && !stored ? ref : undefined;
        if (missing) throw new AdminError(404, `${describeRef(missing)} does not exist; create it first with PUT`);
        checkConditions(request, ref, stored);

        return blameOn(name === undefined ? kinds[kind].label : describeRef(ref), () => {
          const draft =
            stored && isPatch ? patched(ref, body, subPath, stored.value) : replacement(ref, body, stored?.value);
          const checked = onTrial(this.#rules, 'admin', (trial) => checkDraft(trial, ref, draft));
          const problems = integrityProblems(catalog, this.#rules.environment.registry, ref, checked.value);
          if (problems.length > 0) throw new InvalidValue(problems);
          const write: Write = { key: keyOf(ref), value: checked.value, ttl };
          // A consumer that expired in etcd leaves its credentials, which a namesake must not inherit.
          return [write, ...(stored ? [] : [...catalog.childrenOf(ref)].map(({ key }) => ({ key })))];
        });
      },
      { by },
    );
    const entry = change?.entry as Entry;
    const warnings = this.#warningsOf(parseKey(entry.key) as ResourceRef);
    const status = entry.createdIndex === entry.modifiedIndex ? 201 : 200;
    return { status, body: { ...present(kind, entry), ...(warnings.length > 0 && { warnings }) } };
  }

  /** Asked after a write, when the object's secrets and its place among the others are known. */
  #warningsOf(ref: ResourceRef): readonly string[] {
    const { catalog, environment } = this.#rules;
    const { refusal, warnings: own = refusal ? [refusal.cause] : [] } = this.#rules.problemsOf(ref);
    const [{ registry }, value] = [environment, catalog.get(ref)?.value];
    const amongOthers = integrityWarnings(catalog, registry, ref, value);
    const inApisix = this.#store.cluster && value ? apisixRefusals(ref, value, { catalog, registry }) : [];
    const warnings = [...own, ...amongOthers.map(formatProblem), ...inApisix.map(describeRefusal)];
    const shadows = ref.kind === 'route' ? shadowsOf(ref.id, this.#rules.routes) : [];
    if (shadows.length === 0) return warnings;
    return [
      ...warnings,
      `it gets no requests: route ${shadows.join(' or ')} takes them first; delete that one, or give this a higher priority`,
    ];
  }

  /** Ids that sort by age, in APISIX's form. */
  #unusedName({ kind, scope }: Location): string {
    for (let number = this.#store.revision + 1; ; number++) {
      const name = String(number).padStart(20, '0');
      if (!this.#rules.catalog.get(refOf(kind, scope, name))) return name;
    }
  }
}

export function refuseIfReadOnly({ readOnly }: Store): void {
  if (readOnly !== undefined) throw new AdminError(405, `the Admin API is read-only: ${readOnly}`, { Allow: 'GET' });
}

function present(kind: KindName, { key, value, createdIndex, modifiedIndex }: Entry) {
  return {
    key: `/apisix/${key}`,
    value: withPrivateKeysMasked(kind, value),
    createdIndex,
    modifiedIndex,
  };
}

function presentForReading(object: StoredObject) {
  const item = present(object.kind, object);
  const { key: _, ...withoutKey } = item.value;
  // APISIX leaves a certificate's key out altogether.
  return object.kind === 'ssl' ? { ...item, value: withoutKey } : item;
}

function checkLocation({ kind, scope, name, subPath }: Location, method: string): void {
  const { variants, collection } = kinds[kind];
  if (variants && (scope === undefined ? method !== 'GET' : !Object.hasOwn(variants, scope))) {
    throw new AdminError(
      400,
      `the path must be ${collection}/MANAGER/ID, with one of ${Object.keys(variants).join(', ')}`,
    );
  }
  if (`${scope}${name}`.includes('/')) throw new AdminError(400, 'an id cannot contain a slash');
  if (subPath.length > MAX_JSON_DEPTH) throw new AdminError(400, `the path is deeper than ${MAX_JSON_DEPTH} fields`);
}

function checkConditions(request: AdminRequest, ref: ResourceRef, stored: StoredObject | undefined): void {
  if (stored && request.header('if-none-match') === '*')
    throw new AdminError(412, `${describeRef(ref)} already exists`);
  const expected = expectedIndex(request);
  if (expected !== undefined && stored?.modifiedIndex !== expected)
    throw new AdminError(412, `${describeRef(ref)} has changed since it was read; read it again`);
}

function expectedIndex(request: AdminRequest): number | undefined {
  const digits = /^"?(\d+)"?$/.exec(request.header('if-match') ?? '')?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function chosenName({ kind, name }: Location, body: unknown, isPatch: boolean): string {
  const { idField = 'id', schema, label } = kinds[kind];
  const chosen = name ?? (isPatch ? undefined : valueAt(body, [idField]));
  if (chosen === undefined) throw missingId(kind);
  const nameSchema: Schema = schema.properties?.[idField] ?? idSchema;
  const checked = typeof chosen === 'number' ? idSchema : nameSchema;
  return String(blameOn(label, () => inField([idField], () => validate(checked, chosen))));
}

function refuseChosenId({ name }: Location, body: unknown): undefined {
  if (name === undefined && valueAt(body, ['id']) === undefined) return undefined;
  throw new AdminError(400, 'POST picks the id itself; leave the id out, or use PUT');
}

function missingId(kind: KindName): AdminError {
  const { label, idField = 'id' } = kinds[kind];
  return new AdminError(400, `the ${label}'s ${idField} is missing; put it at the end of the URL`);
}

/** 0 means no expiry. */
function ttlOf({ query }: AdminRequest): number | undefined {
  const ttl = query.get('ttl');
  if (ttl !== null && !(/^\d+$/.test(ttl) && Number(ttl) <= MAX_TTL_SECONDS)) {
    throw new AdminError(400, `ttl must be a whole number of seconds, up to ${MAX_TTL_SECONDS}`);
  }
  return ttl === null ? undefined : Number(ttl);
}
