// gw's own reading of JSON and of JSON Schema.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readJsonBytes } from '../../../gateway/bodies/json.ts';
import { isList, isMap, itemsOf, membersOf } from '../../../gateway/bodies/large-json.ts';
import { ValidationFailure } from '../../../gateway/bodies/validation-failure.ts';
import { SchemaSet } from '../../../gateway/plugins/traffic/validation/schema-set.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const [DRAFT_4, DRAFT_7] = [4, 7].map((number) => `http://json-schema.org/draft-0${number}/schema#`);
const DRAFT_2019 = 'https://json-schema.org/draft/2019-09/schema';
const closed = (schema) => ({ ...schema, unevaluatedProperties: false, unevaluatedItems: false });
const has = (name) => ({ required: [name], properties: { [name]: true } });
const beside = { properties: { a: { $ref: '#/definitions/n', maximum: 5 } }, definitions: { n: { type: 'number' } } };
const proto = (value) => JSON.parse(`{"__proto__":${JSON.stringify(value)}}`);

// A schema, the values that it takes, and those that it refuses.
const VERDICTS = [
  [closed({ if: has('a') }), [{ a: 1 }, {}], [{ b: 1 }, { a: 1, b: 1 }]],
  [closed({ if: { properties: { a: { const: 1 } } }, else: has('b') }), [{ a: 1 }], [{ a: 2, b: 1 }]],
  [
    closed({ anyOf: [has('a'), { ...has('b'), maxProperties: 2 }, has('c')] }),
    [{ a: 1, b: 1 }],
    [{ a: 1, b: 1, c: 1 }],
  ],
  [closed({ not: { not: has('a') } }), [], [{ a: 1 }]],
  [
    closed({ ...has('a'), dependentSchemas: { a: { patternProperties: { '^x': true } } } }),
    [{ a: 1, x1: 1 }],
    [{ a: 1, y: 1 }],
  ],
  [{ allOf: [has('a'), closed({})] }, [], [{ a: 1 }]],
  [closed({ allOf: [{ unevaluatedProperties: { type: 'number' } }] }), [{ a: 1 }], [{ a: 'x' }]],
  [closed({ items: [{ type: 'string' }] }), [['a']], [['a', 'b']]],
  [closed({ if: { prefixItems: [{ const: 1 }] } }), [[1]], [[2], [1, 1]]],
  [closed({ prefixItems: [true], contains: { type: 'string' } }), [[1, 'a', 'b']], [[1, 2, 'a']]],
  [closed({ contains: { const: 1 }, minContains: 0 }), [[], [1, 1]], [[2]]],
  [closed({ $schema: DRAFT_2019, contains: { const: 1 } }), [], [[1]]],
  [
    { anyOf: [{ items: { type: 'string' } }, true], unevaluatedItems: { type: 'null' } },
    [['a'], [null]],
    [['a', null]],
  ],

  [{ properties: proto({ type: 'number' }) }, [proto(1), {}], [proto('a')]],
  [{ properties: proto(true), additionalProperties: false }, [proto(1)], [{ constructor: 1 }]],
  [closed(has('a')), [{ a: 1 }], [{ a: 1, ...proto(1) }]],
  [{ dependencies: proto(['a']) }, [{}], [proto(1)]],
  [{ const: proto({ a: 1 }) }, [proto({ a: 1 })], [{ b: 1 }, proto({})]],
  [{ uniqueItems: true }, [[proto(1), proto(2), {}]], [[proto(1), proto(1)]]],

  ...[DRAFT_4, DRAFT_7].map(($schema) => [{ $schema, ...beside }, [{ a: 6 }], [{ a: 'x' }]]),
  ...[DRAFT_2019, undefined].map(($schema) => [{ $schema, ...beside }, [{ a: 5 }], [{ a: 6 }]]),
  [
    {
      $schema: DRAFT_7,
      $id: 'https://a.test/x/',
      items: { $id: 'https://a.test/y/', $ref: 'it' },
      definitions: { x: { $id: 'it', const: 'x' }, y: { $id: 'https://a.test/y/it', const: 'y' } },
    },
    [['x']],
    [['y']],
  ],
];

test('unevaluated keywords, __proto__ and keywords beside $ref get the verdicts of their drafts', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const use = (body_schema) =>
    gw.admin.put('/routes/1', {
      uri: '/',
      upstream: upstream.config,
      plugins: { 'request-validation': { body_schema } },
    });
  for (const [schema, good, bad] of VERDICTS) {
    await use(schema);
    const requests = [...good, ...bad].map((value) => ({ method: 'POST', body: JSON.stringify(value) }));
    expect(await gw.statuses('/', requests), JSON.stringify(schema)).toEqual([
      ...good.map(() => 200),
      ...bad.map(() => 400),
    ]);
  }
  const { json } = await use({ $schema: DRAFT_7, ...beside });
  expect(JSON.stringify(json.warnings)).toMatch(/body_schema.properties.a.maximum.* is ignored beside \$ref/);
});

const read = (text, chunkBytes) =>
  readJsonBytes({ bytes: Buffer.from(text), encoding: 'utf8' }, { maxDepth: 128, chunkBytes }).value;

function plain(value) {
  if (isList(value)) return [...itemsOf(value)].map(plain);
  return isMap(value) ? Object.fromEntries([...membersOf(value)].map(([name, item]) => [name, plain(item)])) : value;
}

function outcome(work, expected) {
  try {
    return JSON.stringify(work());
  } catch (error) {
    if (error instanceof expected) return 'refused';
    throw error;
  }
}

test('JSON that is read in parts is what JSON.parse makes of it, damaged or not', () => {
  const scrap = fc.constantFrom(...'{}[],:"\\ \n\t0-+.eEuntf\x00é', '', '\\u00e9', '\\u12', '01', 'null');
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(1), scrap), { maxLength: 2 });
  const property = fc.property(
    fc.json({ maxDepth: 4 }),
    damage,
    fc.integer({ min: 1, max: 40 }),
    (json, edits, size) => {
      const chars = [...json];
      for (const [at, removed, added] of edits) chars.splice(at % (chars.length + 1), removed, added);
      const text = chars.join('');
      const [ours, theirs] = [
        outcome(() => plain(read(text, size)), ValidationFailure),
        outcome(() => JSON.parse(text), SyntaxError),
      ];
      expect(ours === 'refused' ? ours : JSON.parse(ours)).toEqual(theirs === 'refused' ? theirs : JSON.parse(theirs));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('a value gets the same verdict whole and in parts', () => {
  const { value } = fc.letrec((inner) => ({
    value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(1, 2, 'a', null), inner('list'), inner('object')),
    list: fc.array(inner('value'), { maxLength: 5 }),
    object: fc.dictionary(fc.constantFrom('a', 'b', 'c', 'x1'), inner('value'), { noNullPrototype: true }),
  }));
  const schemas = [
    ...VERDICTS.map(([schema]) => schema),
    { enum: [[], {}, [1], { a: 1 }] },
    { minItems: 2, maxProperties: 1, propertyNames: { maxLength: 1 }, dependentRequired: { a: ['b'] } },
    { contains: { type: 'number' }, maxContains: 1, additionalProperties: { $ref: '#' } },
  ];
  const checks = schemas.map((schema) => new SchemaSet(schema, 'json-schema').add(schema, []).check);
  const verdicts = (sample) => checks.map((check) => outcome(() => check(sample), ValidationFailure));
  const property = fc.property(value, fc.integer({ min: 1, max: 30 }), (sample, size) => {
    expect(verdicts(read(JSON.stringify(sample), size))).toEqual(verdicts(sample));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
