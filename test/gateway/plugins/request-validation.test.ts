import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { requestValidation } from '../../../gateway/plugins/traffic/request-validation.ts';
import { readJson } from '../../../gateway/plugins/traffic/validation/json-text.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { openTap } from '../../support/telemetry.ts';
import { startEcho } from '../../support/upstreams.ts';

let upstream;
let gw;
beforeEach(async () => {
  upstream = await startEcho();
  gw = await startProxyTo(upstream);
});
afterEach(() => Promise.all([gw.close(), upstream.close()]));

const routeWith = (conf, uri = '/*') => ({ uri, upstream: upstream.config, plugins: { 'request-validation': conf } });
const use = (conf) => gw.admin.put('/routes/1', routeWith(conf));
const post = (body, headers = {}, path = '/') => gw.request(path, { method: 'POST', body, headers });
const typed = (type) => ({ 'content-type': type });
const FORM = typed('application/x-www-form-urlencoded');
const GZIP = { 'content-encoding': 'gzip' };

test('refuses a body that does not fit, or that the upstream could read in another way', async () => {
  await use(requestValidation.example);
  const good = '{"item":"tea"}';
  for (const [body, headers, reason] of [
    ['{}', {}, 'property "item" is required'],
    ['{"item":"a","count":"2"}', {}, 'property "count" validation failed: wrong type: expected integer, got string'],
    ['{"item":"a","count":1e999}', {}, 'property "count"'],
    ['{"item":"a","it\\u0065m":5}', {}, 'expected string, got number'],
    ['', {}, 'there is none'],
    ['{"item":"a",}', {}, 'not valid JSON'],
    [Buffer.from('{"item":"\xff"}', 'latin1'), {}, 'not valid UTF-8'],
    ['['.repeat(129) + ']'.repeat(129), {}, 'deeper than 128'],
    [good.padEnd(65537), {}, 'larger than 65536'],
    [good.padEnd(65537), { 'transfer-encoding': 'chunked' }, 'larger than 65536'],
    [gzipSync(good.padEnd(65537)), GZIP, 'larger than 65536'],
    [gzipSync('{}'), GZIP, '"item" is required'],
    [good, GZIP, 'not valid gzip'],
    [good, { 'content-encoding': 'zstd' }, '"zstd" cannot be validated'],
    [good, typed('application/json; charset=utf-7'), '"utf-7" cannot be validated'],
    [good, typed('application/json; charset=utf-8; Charset=utf-7'), 'well-formed'],
    [good, typed('application/json; a=b, text/xml'), 'well-formed'],
    [good, typed(['application/json', 'text/xml']), 'more than one Content-Type'],
    [good, typed('multipart/form-data; boundary=a'), 'cannot be validated'],
    ['item=a', { ...FORM, connection: 'content-type' }, 'not valid JSON'],
    ['item=a&%69tem=b', FORM, '"item" is given more than once'],
    ['item=a&item[]=b', FORM, '"item[]" could be taken for "item"'],
    [`item=a${'&b'.repeat(10_000)}`, FORM, 'more than 10000 fields'],
  ]) {
    const { status, text } = await post(body, headers);
    expect([status, text]).toEqual([400, expect.stringContaining(reason)]);
  }
  expect(upstream.requests).toEqual([]);
});

test('the upstream gets what was validated', async () => {
  await use(requestValidation.example);
  const exact = '{ "count": 12345678901234567891, "item": "t\\u00e9 ☕", "price": 1.10 }';
  for (const [body, headers, forwarded] of [
    [exact, typed('application/json; charset="UTF-8"'), exact],
    [exact, { 'transfer-encoding': 'chunked' }, exact],
    [`\ufeff${exact}`, typed('text/plain'), exact],
    [gzipSync(exact), GZIP, exact],
    [brotliCompressSync(exact), { 'content-encoding': 'br' }, exact],
    ['{"item":{"a":1,"a":2},"id":9007199254740993,"item":"é"}', {}, '{"id":9007199254740993,"item":"é"}'],
    ['item=t%C3%A9+x&tag=a&tag=b', FORM, 'item=t%C3%A9+x&tag=a&tag=b'],
    ['item=a;item=b&{"item":5}', FORM, 'item=a%3Bitem=b&{%22item%22:5}'],
  ]) {
    const { json } = await post(body, headers);
    expect([json.body, json.headers['content-encoding']]).toEqual([forwarded, undefined]);
  }
});

test('JSON without its overruled members means the same, and has no name twice', () => {
  const name = fc.constantFrom('"a"', '"\\u0061"', '"b"', '"\\""', '"\\\\"', '",{"', '"__proto__"');
  const { json } = fc.letrec((inner) => ({
    json: fc.oneof({ maxDepth: 4 }, name, inner('list'), inner('object')),
    list: fc.array(inner('json'), { maxLength: 3 }).map((items) => `[${items.join(', ')}]`),
    object: fc
      .array(fc.tuple(name, inner('json')), { maxLength: 5 })
      .map((members) => `{ ${members.map((member) => member.join(':')).join(' ,\n')}}`),
  }));
  const colons = (text) => text.split(':').length;
  const property = fc.property(json, (written) => {
    const { text } = readJson(written);
    expect(JSON.parse(text)).toEqual(JSON.parse(written));
    expect(colons(text)).toBe(colons(JSON.stringify(JSON.parse(written))));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('checks headers in any case, and only as the upstream gets them', async () => {
  const properties = { 'X-Role': { pattern: '^user$' }, x_city: { enum: ['Köln'] }, 'X-Tag': { type: 'array' } };
  const header_schema = { required: ['X-Role'], properties };
  await use({ header_schema });
  const role = { 'x-ROLE': 'user' };
  for (const [headers, answer] of [
    [{ ...role, 'X-City': Buffer.from('Köln').toString('latin1'), 'x-tag': ['a', 'b'], other: ['a', 'b'] }, '"echo"'],
    [{ 'x-role': 'admin' }, 'property "X-Role" validation failed: failed to match pattern "^user$" with "admin"'],
    [{ 'x-role': ['user', 'admin'] }, '"X-Role" is given more than once'],
    [{ ...role, x_role: 'admin' }, '"x_role" could be taken for "X-Role"'],
    [{ ...role, connection: 'x-role' }, '"X-Role" is required'],
    [{ ...role, x_city: 'Bonn' }, 'matches none of the enum values'],
  ])
    expect((await gw.request('/', { headers })).text).toContain(answer);

  await use({ header_schema, rejected_code: 422, rejected_msg: 'No' });
  expect(await gw.request('/')).toMatchObject({ status: 422, text: 'No' });
});

// A schema, a value that it takes, and one that it refuses.
const KEYWORDS = [
  [{ pattern: '^\\p{L}.\\_$' }, 'é😀_', 'é😀-'],
  [{ pattern: '(?i)\\A[[:alpha:]]+\\z' }, 'aB', 'a1'],
  [{ allOf: [{ pattern: '\\Aa' }, { pattern: 'b\\z' }] }, 'ab', 'aa'],
  [{ pattern: '^[\\w-.\\u4e00-\\u9fa5]+$' }, 'a-中', 'a 中'],
  [{ minimum: 1, exclusiveMinimum: true }, 2, 1],
  [{ multipleOf: 0.01 }, 19.99, 19.999],
  [{ format: 'date' }, '2024-02-29', '2023-02-29'],
  [{ items: [{ type: 'string' }], additionalItems: false }, ['a'], ['a', 'b']],
  [
    { uniqueItems: true },
    [1, '1', { valueOf: 1 }, { valueOf: 2 }],
    [
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ],
  ],
  [{ type: 'table', properties: [] }, [], 1],
  [{ required: ['constructor'] }, { constructor: 1 }, {}],
  [{ required: ['a'], properties: { a: { default: 1 } } }, { a: 2 }, {}],
  [{ dependencies: { a: ['b'] } }, { a: 1, b: 1 }, { a: 1 }],
  [{ allOf: [{ properties: { a: true } }], unevaluatedProperties: false }, { a: 1 }, { b: 1 }],
  [{ $async: true, $schema: 'http://json-schema.org/draft-04/schema#', id: 'x', type: 'string' }, 'a', 1],
  [
    { items: { $ref: '#/$defs/a', unevaluatedProperties: false }, $defs: { a: { properties: { a: true } } } },
    [{ a: 1 }],
    [{ b: 1 }],
  ],
  [{ items: { not: { $ref: '#/$defs/a' } }, $defs: { a: { const: 1 } } }, [2], [1]],
  [{ type: 'array', items: { $ref: '#' } }, [[[]]], [[1]]],
  [{ $ref: '#/definitions/a~1b%20c', definitions: { 'a/b c': { const: 1 } } }, 1, 2],
  [{ $id: 'https://a.test/s', items: { $ref: 'n#it' }, $defs: { n: { $id: 'n', $anchor: 'it', const: 1 } } }, [1], [2]],
];

test('reads the keywords of every draft', async () => {
  for (const [body_schema, ...values] of KEYWORDS) {
    await use({ body_schema });
    const requests = values.map((value) => ({ method: 'POST', body: JSON.stringify(value) }));
    expect(await gw.statuses('/', requests), JSON.stringify(body_schema)).toEqual([200, 400]);
  }
});

test('schemas with one $id stay apart', async () => {
  const withType = (type) => ({ body_schema: { $id: 'https://a.test/order', type } });
  await use(withType('string'));
  await gw.admin.put('/routes/2', routeWith(withType('number'), '/number'));
  expect([(await post('1')).status, (await post('1', {}, '/number')).status]).toEqual([400, 200]);
  const borrowing = routeWith({ body_schema: { $ref: 'https://a.test/order' } });
  expect((await gw.admin.tryPut('/routes/1', borrowing)).status).toBe(400);
});

test('a schema that cannot be used is refused by its field, and nothing is fetched', async () => {
  const seen = upstream.requests.length;
  for (const [body_schema, cause] of [
    [{ properties: { a: { type: 'text' } } }, 'body_schema.properties.a.type` must be one of string'],
    [{ properties: { a: { required: true } } }, 'properties.a.required` must be a list of names'],
    [{ items: { pattern: '(a' } }, 'items.pattern` cannot be used'],
    [{ $ref: `http://${upstream.address}/schema.json` }, 'is in another document'],
    [{ $ref: '#/$defs/gone' }, 'leads nowhere'],
    [{ $dynamicRef: '#a' }, 'is not supported'],
  ])
    expect((await gw.admin.tryPut('/routes/1', routeWith({ body_schema }))).json.error_msg).toContain(cause);
  expect(upstream.requests).toHaveLength(seen);
});

test('a pattern that would run for ever fails its request, and no other', async () => {
  await use({ body_schema: { items: { pattern: '^(a+)+$' } } });
  expect((await post(JSON.stringify([`${'a'.repeat(50)}!`]))).status).toBe(500);
  expect(gw.log()).toContain('the validation ran for more than 250 ms');
  expect((await post('["aa"]')).status).toBe(200);
});

test('explain validates the body that it is given, and replay does not judge one that it lacks', async () => {
  await use(requestValidation.example);
  const explain = async (body) => (await gw.admin.gw('/explain', { method: 'POST', url: '/', body })).json.outcome;
  expect([(await explain('{}')).status, (await explain('{"item":"a"}')).status]).toEqual([400, undefined]);

  const tap = await openTap(gw);
  await post('{"item":"a"}');
  await expect.poll(() => tap.events).toHaveLength(1);
  const rules = [{ kind: 'route', id: '1', value: routeWith({ body_schema: { type: 'object' } }) }];
  const [replayed] = (await gw.admin.gw('/replay', { requests: tap.events, rules })).json.requests;
  expect(replayed.undecided).toEqual(['what request-validation does, since it reads the body, which is not recorded']);
});
