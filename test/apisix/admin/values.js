// Values for a field, from what both sides' schemas say of it: fitting ones, those at and past its bounds, and wrong ones.

const BRANCHES = ['allOf', 'anyOf', 'oneOf', 'then', 'else', 'dependencies'];
const DEEPEST = 7;
const LONGEST_TEXT = 70_000;
/** gw may call what these name, so they get no other address than the recorder's. */
const ADDRESS = /(^|_)(hosts?|ur[il]|endpoint|addrs?|address|nodes|proxy|discovery)$/;

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const stated = (schemas, keyword) => schemas.map((schema) => schema[keyword]).filter((value) => value !== undefined);
const distinct = (values) => [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];

function withBranches(schema) {
  if (!isObject(schema)) return [];
  const branches = BRANCHES.flatMap((name) =>
    name === 'dependencies' ? Object.values(schema[name] ?? {}) : (schema[name] ?? []),
  );
  return [schema, ...branches.flatMap(withBranches)];
}

/** The schemas of each field or entry, by its name. `freeName` stands for the names that a map's user chooses. */
function childrenOf(schemas, freeName) {
  const children = new Map();
  const add = (step, schema) =>
    isObject(schema) && children.set(step, [...(children.get(step) ?? []), ...withBranches(schema)]);
  for (const { properties = {}, patternProperties = {}, additionalProperties, items } of schemas) {
    for (const [name, schema] of Object.entries(properties)) add(name, schema);
    for (const schema of [...Object.values(patternProperties), additionalProperties]) add(freeName, schema);
    for (const [index, schema] of [items].flat().entries()) add(index, schema);
  }
  return children;
}

export class Field {
  /** `hints` has fitting values by a field's name, where the schema cannot tell. */
  constructor(schemas, world, path = []) {
    this.schemas = schemas.flatMap(withBranches);
    this.world = world;
    this.path = path;
    this.name = path.findLast((step) => typeof step === 'string') ?? '';
    this.types = [...new Set(stated(this.schemas, 'type').flat())];
  }

  get children() {
    if (this.path.length >= DEEPEST) return [];
    const freeName = this.name === 'nodes' ? this.world.service.address : 'X-One';
    this.found ??= [...childrenOf(this.schemas, freeName)]
      .map(([step, schemas]) => new Field(schemas, this.world, [...this.path, step]))
      // Lua gives a map's keys in any order, and a seed must give the same inputs each time.
      .sort((a, b) => String(a.path.at(-1)).localeCompare(String(b.path.at(-1))));
    return this.found;
  }

  child(step) {
    return this.children.find(({ path }) => path.at(-1) === step);
  }

  /** One value that should be valid. */
  get usual() {
    return this.fitting[0];
  }

  get fitting() {
    const listed = [...stated(this.schemas, 'enum').flat(), ...stated(this.schemas, 'const')];
    if (listed.length > 0) return distinct(listed);
    return distinct((this.types.length > 0 ? this.types : ['string']).flatMap((type) => this.#fitting(type)));
  }

  #fitting(type) {
    const defaults = stated(this.schemas, 'default').filter((value) => typeof value !== 'object');
    if (type === 'boolean') return [true, false];
    if (type === 'integer' || type === 'number') {
      const least = Math.max(
        1,
        ...stated(this.schemas, 'minimum'),
        ...stated(this.schemas, 'exclusiveMinimum').map((n) => n + 1),
      );
      return /port$/.test(this.name) ? [this.world.service.port] : [...defaults, least];
    }
    if (type === 'string') {
      const hint = this.world.texts.find(([name]) => name.test(this.name))?.[1];
      return hint ? [hint] : [...defaults, 'text'.padEnd(Math.max(0, ...stated(this.schemas, 'minLength')), 't')];
    }
    if (type === 'array') {
      const hint = this.world.lists.find(([name]) => name.test(this.name))?.[1];
      return hint ?? [[this.child(0)?.usual ?? 'text']];
    }
    if (type !== 'object') return [];
    const [own] = this.schemas.filter(({ required }) => required);
    const required = this.children.filter(({ path }) => own?.required.includes(path.at(-1)));
    const some = required.length > 0 ? required : this.children.filter(({ path }) => path.at(-1) !== 0).slice(0, 1);
    return [Object.fromEntries(some.map((child) => [child.path.at(-1), child.usual]))];
  }

  /** Undefined leaves the field out. */
  get all() {
    const { schemas, types, usual } = this;
    const around = (keywords) =>
      keywords.flatMap((keyword) => stated(schemas, keyword)).flatMap((n) => [n - 1, n, n + 1]);
    const isAddress = ADDRESS.test(this.name);
    const values = [
      ...this.fitting,
      undefined,
      typeof usual === 'string' ? 7 : '7',
      typeof usual === 'boolean' ? 1 : true,
    ];
    if (types.includes('integer') || types.includes('number')) {
      const bounds = around(['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum']);
      values.push(-1, 0, 0.5, 1, 100_000, ...bounds.filter((n) => Math.abs(n) < 1e14));
    }
    if (types.includes('string') || typeof usual === 'string') {
      const lengths = around(['minLength', 'maxLength']).filter((n) => n > 0 && n < LONGEST_TEXT);
      values.push('', 'two words', '$env://GWCMP_UNSET');
      if (isAddress) values.push(...this.world.addresses);
      else values.push('ünï', '$http_x_a', 'a(', 'a:b/c', ...lengths.map((n) => 'x'.repeat(n)));
    }
    if (types.includes('array')) {
      const [entry] = this.#fitting('array')[0];
      const counts = around(['minItems', 'maxItems']).filter((n) => n > 0 && n < 200);
      values.push([], {}, ...[2, ...counts].map((n) => Array(n).fill(entry)));
    }
    if (types.includes('object')) values.push({}, [], { ...this.#fitting('object')[0], unheard_of: 1 });
    return distinct(values);
  }

  /** A copy of `holder`, this field's value, with `value` at `steps`. What leads there is made if it is missing. */
  with(holder, [step, ...rest], value) {
    const isList = typeof step === 'number';
    const fits = (one) => (isList ? Array.isArray(one) : isObject(one));
    const copy = structuredClone([holder, ...this.fitting].find(fits) ?? (isList ? [] : {}));
    const next = rest.length === 0 ? value : this.child(step).with(copy[step], rest, value);
    if (next !== undefined) copy[step] = next;
    else if (isList) copy.splice(step, 1);
    else delete copy[step];
    return copy;
  }

  /** Every field below this one, but for those that `isSkipped` names and what is below them. */
  below(isSkipped) {
    return this.children
      .filter(({ path }) => !isSkipped(path.join('.')))
      .flatMap((child) => [child, ...child.below(isSkipped)]);
  }
}
