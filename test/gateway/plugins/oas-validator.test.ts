import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { oasValidator } from '../../../gateway/plugins/traffic/oas-validator/index.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

let upstream;
let gw;
beforeEach(async () => {
  upstream = await startEcho();
  gw = await startProxyTo(upstream);
});
afterEach(() => Promise.all([gw.close(), upstream.close()]));

const routeWith = (conf, others) => ({
  uri: '/*',
  upstream: upstream.config,
  plugins: { 'oas-validator': { verbose_errors: true, ...conf }, ...others },
});
const specOf = (document) => JSON.stringify({ openapi: '3.0.3', ...document });
const use = (document, conf, others) =>
  gw.admin.put('/routes/1', routeWith({ spec: specOf(document), ...conf }, others));
const posting = (content) => ({ '/': { post: { requestBody: { required: true, content } } } });
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const OK = 'passes';

/** Each row is a request, then OK or a part of the refusal. */
async function expectAnswers(rows) {
  for (const [request, wanted] of rows) {
    const { path = '/', ...options } = typeof request === 'string' ? { path: request } : request;
    const { status, text } = await gw.request(path, options);
    const answer = status === 200 ? OK : `${status} ${text && JSON.parse(text).message}`;
    expect(answer, JSON.stringify(request)).toContain(wanted);
  }
}
const post = (body, type = 'application/json', headers = {}) => ({
  method: 'POST',
  body: typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
  headers: { ...(type && { 'content-type': type }), ...headers },
});

const integer = { type: 'integer' };
const inPath = (name, schema) => ({ name, in: 'path', required: true, schema });

test('the example refuses an id that is no integer, and explain agrees', async () => {
  await gw.admin.put('/routes/1', routeWith(oasValidator.example));
  await expectAnswers([
    ['/orders/7', OK],
    ['/orders/x', '400 failed to validate request. path parameter "id": wrong type: expected integer, got string'],
  ]);
  expect((await gw.admin.gw('/explain', { method: 'GET', url: '/orders/x' })).json.outcome.status).toBe(400);
});

test("finds the operation under its servers' base paths, fixed text first", async () => {
  const document = {
    servers: [{ url: 'https://{region}.a.test/api/{v}/', variables: { v: { default: 'v1', enum: ['v1', 'v2'] } } }],
    paths: {
      '/pets/{id}': { parameters: [{ $ref: '#/components/parameters/id' }], get: {}, delete: {} },
      '/pets/mine': { get: {} },
      '/toys/{id}': { parameters: [inPath('id', integer)], get: { parameters: [inPath('id', { enum: ['a/é'] })] } },
      '/files/{name}.{type}': { get: { parameters: [inPath('type', { enum: ['json'] })] } },
      '/health': { servers: [{ url: '/' }], get: {} },
    },
    components: { parameters: { id: inPath('id', integer) } },
  };
  await use(document);
  await expectAnswers([
    ['/api/v1/pets/1', OK],
    ['/api/v2/pets/%6dine', OK],
    [{ method: 'HEAD', path: '/api/v1/pets/1' }, OK],
    [{ method: 'DELETE', path: '/api/v1/pets/mine' }, 'expected integer'],
    [{ method: 'PUT', path: '/api/v1/pets/1' }, 'must be GET or DELETE'],
    ['/api/v1/pets/mine/../x', 'expected integer'],
    ['/api/v1/toys/a%2F%C3%A9', OK],
    ['/api/v1/files/a.b.json', OK],
    ['/api/v1/files/a.xml', 'enum'],
    ['/health', OK],
    ...['/pets/1', '/api/v3/pets/1', '/api/v1/pets/', '/api/v1/pets%2F1', '/api/v1/files/.json', '/api/v1/health'].map(
      (path) => [path, "not among the spec's paths"],
    ),
  ]);

  await use(document, {}, { 'proxy-rewrite': { regex_uri: ['^/shop/(.*)', '/api/v1/$1', '^/api/v2/(.*)', '/$1'] } });
  await expectAnswers([
    ['/shop/pets/1', OK],
    ['/shop/pets/x', 'expected integer'],
    ['/api/v2/pets/1', OK],
    ['/api/v2/pets/x', 'expected integer'],
  ]);
});

// These take only what the good spelling stands for, so a pass shows that it was read rightly.
const five = { type: 'integer', enum: [5] };
const list = { type: 'array', items: integer, enum: [[3, 4]] };
const object = { type: 'object', properties: { r: integer, g: { type: 'boolean' } }, enum: [{ r: 1, g: true }] };

const STYLES = [
  ['path', 'simple', false, ['5', '3,4', 'r,1,g,true']],
  ['path', 'simple', true, ['5', '3,4', 'r=1,g=true']],
  ['path', 'label', false, ['.5', '.3,4', '.r,1,g,true']],
  ['path', 'label', true, ['.5', '.3.4', '.r=1.g=true']],
  ['path', 'matrix', false, [';p=5', ';p=3,4', ';p=r,1,g,true']],
  ['path', 'matrix', true, [';p=5', ';p=3;p=4', ';r=1;g=true']],
  ['query', undefined, undefined, ['p=5', 'p=3&p=4', 'r=1&other=x&g=true']],
  ['query', 'form', false, ['p=5', 'p=3%2C4', 'p=r,1,g,true']],
  ['query', 'spaceDelimited', false, ['p=5', 'p=3%204', 'p=r+1+g+true']],
  ['query', 'pipeDelimited', false, ['p=5', 'p=3|4', 'p=r|1|g|true']],
  ['query', 'deepObject', true, ['p=5', 'p[]=3&p[]=4', 'p%5Br%5D=1&p[g]=true']],
  ['header', undefined, undefined, ['5', '3, 4', 'r,1,g,true']],
  ['cookie', 'form', false, ['a=b; p=5', 'p="3,4"', 'p=r%2C1,g,true']],
];

test('reads a value, a list and an object in every style', async () => {
  for (const [location, style, explode, spellings] of STYLES) {
    const paths = [five, list, object].map((schema, index) => [
      location === 'path' ? `/${index}/{p}` : `/${index}`,
      { get: { parameters: [{ name: 'p', in: location, required: true, style, explode, schema }] } },
    ]);
    await use({ paths: Object.fromEntries(paths) });
    const request = (index, text) =>
      ({
        path: `/${index}/${text}`,
        query: `/${index}?${text}`,
        header: { path: `/${index}`, headers: { P: text } },
        cookie: { path: `/${index}`, headers: { cookie: text } },
      })[location];
    await expectAnswers(
      spellings.flatMap((text, index) => [
        [request(index, text), OK],
        [request(index, text.replace(/5$|4"?$|true$/, '9')), `${location} parameter "p"`],
      ]),
    );
  }
});

const SEARCH = {
  paths: {
    '/': {
      get: {
        parameters: [
          { name: 'limit', in: 'query', schema: ref('Limit') },
          { name: 'debug', in: 'query', allowEmptyValue: true, schema: { type: 'boolean' } },
          {
            name: 'code',
            in: 'query',
            schema: {
              anyOf: [
                { type: 'integer', minimum: 100 },
                { type: 'string', maxLength: 1 },
              ],
            },
          },
          {
            name: 'where',
            in: 'query',
            content: { 'Application/JSON; charset=utf-8': { schema: { required: ['a'] } } },
          },
          {
            name: 'f',
            in: 'query',
            style: 'deepObject',
            schema: { properties: { age: { properties: { gt: integer } } } },
          },
          { name: 'X-Version', in: 'header', schema: integer },
          { name: 'Accept', in: 'header', required: true, schema: integer },
        ],
      },
    },
  },
  components: { schemas: { Limit: { allOf: [{ type: 'integer', format: 'int32' }, { minimum: 1 }] } } },
};

test('coerces text strictly, and refuses what the upstream could read in another way', async () => {
  await use(SEARCH);
  await expectAnswers([
    ['/?limit=10&debug&code=7&where={"a":1}&f[age][gt]=3&other=1&other=2', OK],
    ...['0', '', '1.5', '1e3', '0x10', '%201', '2147483648'].map((text) => [
      `/?limit=${text}`,
      'query parameter "limit"',
    ]),
    ['/?limit=1&l%69mit=0', 'more than once'],
    ['/?limit[]=0', 'could be taken for "limit"'],
    ['/?debug=yes', 'expected boolean'],
    ['/?code=77', 'anyOf'],
    ['/?where={}', '"a" is required'],
    ['/?where={"a":1,"a":2}', 'a name twice'],
    ['/?f[age][gt]=x', 'property "age" validation failed: property "gt"'],
    ['/?f[age]=1&f[age][gt]=1', 'both as a value and with properties'],
    [{ headers: { 'x-version': ['1', '2'] } }, 'more than once'],
    [{ headers: { x_version: 'x' } }, 'could be taken for "X-Version"'],
  ]);
  expect((await gw.request('/?other=1;limit=0')).json.url).toBe('/?other=1%3Blimit=0');
});

test('3.0 has nullable and boolean limits, and a request has no readOnly property', async () => {
  const schemas = {
    Id: { type: 'integer', readOnly: true },
    Named: { required: ['id', 'name'] },
    Pet: {
      allOf: [ref('Named'), { properties: { id: ref('Id'), name: { type: 'string' } } }],
      properties: {
        tag: { type: 'string', nullable: true },
        age: { type: 'number', minimum: 0, exclusiveMinimum: true },
        friend: { nullable: true, allOf: [ref('Pet')] },
        toy: { ...ref('Toy'), required: ['ignored'] },
      },
    },
    Toy: { oneOf: [ref('Ball'), ref('Bone')], required: ['kind'], discriminator: { propertyName: 'kind' } },
    Ball: { allOf: [ref('Toy'), { properties: { kind: { enum: ['ball'] }, size: integer } }] },
    Bone: { allOf: [ref('Toy'), { properties: { kind: { enum: ['bone'] } } }] },
  };
  await use({ paths: posting({ 'application/json': { schema: ref('Pet') } }), components: { schemas } });
  await expectAnswers([
    [post({ name: 'a', tag: null, age: 1, friend: { name: 'b', friend: null }, toy: { kind: 'ball' } }), OK],
    [post({}), '"name" is required'],
    [post({ name: null }), 'expected string, got null'],
    [post({ name: 'a', id: 1 }), '"id" validation failed: it is read-only'],
    [post({ name: 'a', age: '1' }), 'expected number'],
    [post({ name: 'a', age: 0 }), 'must be > 0'],
    [post({ name: 'a', friend: {} }), '"friend" validation failed: property "name" is required'],
    [post({ name: 'a', toy: { kind: 'ball', size: 'x' } }), 'oneOf'],
  ]);
});

test('3.1 is JSON Schema 2020-12', async () => {
  const properties = {
    a: { type: ['string', 'null'] },
    b: { type: 'string', nullable: true },
    c: { ...ref('Count'), maximum: 5 },
    d: { prefixItems: [{ const: 'x' }], items: false },
    e: { $ref: 'https://a.test/count' },
  };
  await use({
    openapi: '3.1.0',
    paths: posting({ 'application/json': { schema: { properties, unevaluatedProperties: false } } }),
    components: { schemas: { Count: { $id: 'https://a.test/count', type: 'integer', exclusiveMinimum: 0 } } },
  });
  await expectAnswers([
    [post({ a: null, c: 5, d: ['x'], e: 9 }), OK],
    ...[{ b: null }, { c: 6 }, { c: 0 }, { d: ['x', 1] }, { e: 0 }, { f: 1 }].map((body) => [
      post(body),
      `"${Object.keys(body)}"`,
    ]),
  ]);
});

test('a large API, whose schemas all lead to each other, is validated', async () => {
  const count = 1000;
  const linked = (index) => ({ type: 'object', properties: { next: ref(`S${(index + 1) % count}`) } });
  const schemas = Object.fromEntries(Array.from({ length: count }, (_, index) => [`S${index}`, linked(index)]));
  await use({ paths: posting({ 'application/json': { schema: ref('S0') } }), components: { schemas } });
  await expectAnswers([
    [post({ next: { next: 1 } }), '"next" validation failed: property "next" validation failed: wrong type'],
    [post({ next: { next: { next: {} } } }), OK],
  ]);
});

const order = {
  type: 'object',
  required: ['n'],
  properties: {
    n: integer,
    tags: { type: 'array', items: integer },
    to: { type: 'object', required: ['city'] },
    photo: { type: 'string', format: 'binary', maxLength: 4 },
  },
};

test('picks the media type, and sends on what it validated', async () => {
  const content = {
    'application/json; charset=utf-8': { schema: order },
    'application/x-www-form-urlencoded': { schema: order, encoding: { tags: { explode: false } } },
    'application/xml': { schema: order },
    'application/*': { schema: order },
    'text/plain': { schema: { type: 'string', maxLength: 2 } },
    'image/*': { schema: { type: 'string', format: 'binary' } },
  };
  const { json } = await use({ paths: posting(content) }, { max_req_body_size: 100 });
  expect(JSON.stringify(json.warnings)).toContain('bodies of application/xml, which');
  const form = 'application/x-www-form-urlencoded';
  const chunked = { 'transfer-encoding': 'chunked' };
  await expectAnswers([
    [post({ n: 1 }, 'Application/JSON'), OK],
    [post({}, 'application/merge-patch+json'), '"n" is required'],
    [post({}, 'application/yaml'), 'cannot be validated'],
    [post({}, null), 'cannot be validated'],
    [post({}, 'video/mp4'), 'Content-Type must be application/json or'],
    [post(''), 'the body: it is required'],
    [post('', undefined, chunked), 'the body: it is required'],
    [post('n=1&tags=1,2&to={"city":"a"}', form), OK],
    [post('n=1&tags=1,x', form), 'failed to validate item 2'],
    [post('n=1&n=2', form), 'more than once'],
    [post('éé', 'text/plain'), OK],
    [post('abc', 'text/plain'), 'too long'],
    [post(Buffer.alloc(100, 0xff), 'image/png'), OK],
    [post(Buffer.alloc(101), 'image/png'), 'larger than 100'],
    [post(Buffer.alloc(101), 'image/png', chunked), 'larger than 100'],
  ]);
  const zipped = post(gzipSync('{"n":"x","n":9007199254740993}'), undefined, { 'content-encoding': 'gzip' });
  const { body, headers } = (await gw.request('/', zipped)).json;
  expect([body, headers['content-encoding']]).toEqual(['{"n":9007199254740993}', undefined]);
});

test('reads multipart forms strictly', async () => {
  await use({
    paths: posting({ 'multipart/form-data': { schema: order, encoding: { photo: { contentType: 'image/*' } } } }),
  });
  const encoded = async (...fields) => {
    const data = new FormData();
    for (const field of fields) data.append(...field);
    const response = new Response(data);
    return post(Buffer.from(await response.arrayBuffer()), response.headers.get('content-type'));
  };
  const photo = (bytes, type) => ['photo', new Blob([Buffer.alloc(bytes, 0xff)], { type }), 'é.png'];
  const part = (value, more = '') => `--b\r\nContent-Disposition: form-data; name="n"${more}\r\n\r\n${value}\r\n`;
  const raw = (body) => post(body, 'multipart/form-data; boundary=b');
  await expectAnswers([
    [await encoded(['n', '1'], ['tags', '1'], ['tags', '2'], ['to', '{"city":1}'], photo(4, 'image/png')), OK],
    [await encoded(['n', '1'], ['to', '{}']), '"city" is required'],
    [await encoded(['n', '1'], ['n', '2']), 'more than once'],
    [await encoded(['n', '1'], photo(5, 'image/png')), 'too long'],
    [await encoded(['n', '1'], photo(4, 'text/html')), 'its type must be image/*'],
    [raw(`${part(1)}--b--`), OK],
    [raw(part(1)), 'last boundary is missing'],
    [raw(`${part(1)}--b--\r\n${part('x')}--b--`), 'must end at the last boundary'],
    [raw(`${part('1\n--b\n')}--b--`), 'has the boundary in it'],
    [raw(`${part(1, "; name*=utf-8''to")}--b--`), 'a plain name'],
    [raw(`${part(1, '\r\nContent-Transfer-Encoding: base64')}--b--`), 'Content-Transfer-Encoding'],
  ]);
});

test('each check can be skipped, and a refusal can be terse, or only logged', async () => {
  const parameters = ['path', 'query', 'header'].map((at) => ({ name: 'p', in: at, required: true, schema: integer }));
  const requestBody = { content: { 'application/json': { schema: { type: 'string', pattern: '^a' } } } };
  const document = { paths: { '/{p}': { post: { parameters, requestBody } } } };
  const request = { ...post('"secret"'), path: '/x' };
  const conf = {};
  for (const [skipped, reason] of [
    ['skip_path_params_validation', 'path parameter'],
    ['skip_query_param_validation', 'query parameter "p": it is required'],
    ['skip_request_header_validation', 'header parameter "p": it is required'],
    ['skip_request_body_validation', 'the body'],
    ['', OK],
  ]) {
    await use(document, conf);
    await expectAnswers([[request, reason]]);
    conf[skipped] = true;
  }
  await use(document, { verbose_errors: false, rejection_status_code: 422 });
  expect(await gw.request('/x', request)).toMatchObject({
    status: 422,
    json: { message: 'failed to validate request. ' },
  });

  await use(document, { reject_if_not_match: false });
  expect((await gw.request('/1?p=1', post('"secret"', undefined, { p: '1' }))).json.body).toBe('"secret"');
  expect(gw.log()).toMatch(/passed a request that does not fit.*failed to match pattern/);
  expect(gw.log()).not.toContain('secret');
});

test('a document that cannot be used is refused, with the place', async () => {
  const withSchema = (schema) => specOf({ paths: posting({ 'application/json': { schema } }) });
  for (const [spec, cause] of [
    ['{"openapi":"3.0.0",\n}', 'at line 2, column 1'],
    ['{"swagger":"2.0"}', 'must be an OpenAPI 3.0 or 3.1 document'],
    [withSchema(ref('Gone')), 'spec.paths["/"].post.requestBody.content["application/json"].schema["$ref"]'],
    [withSchema({ $ref: 'other.yaml#/Pet' }), 'is in another document'],
    [withSchema({ type: 'file' }), 'schema.type` must be one of'],
    [specOf({ paths: { '/': { $ref: '#/paths/~1' } } }), 'leads back to itself'],
    [specOf({ paths: { '/': { get: { parameters: [{ name: 'a', in: 'body' }] } } } }), 'parameters[0].in` must be'],
  ])
    expect((await gw.admin.tryPut('/routes/1', routeWith({ spec }))).json.error_msg).toContain(cause);
});

test('fetches spec_url once, again after its time, and keeps the last good copy', async () => {
  const tokens = [];
  let served;
  await using source = await startHttp((request, response) => {
    tokens.push(request.headers['x-token']);
    response.writeHead(served ? 200 : 404).end(served);
  });
  const now = performance.now.bind(performance);
  let skippedMs = 0;
  using _clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skippedMs);
  const offering = (path) => stringify({ openapi: '3.1.0', paths: { [path]: { get: {} } } });
  const statusOf = async (path) => (await gw.request(path)).status;

  await gw.admin.put('/plugin_metadata/oas-validator', { spec_url_ttl: 20 });
  const conf = { spec_url: `http://${source.address}/spec?key=hidden`, spec_url_request_headers: { 'X-Token': 't' } };
  await gw.admin.put('/routes/1', routeWith(conf));
  expect((await gw.admin.gw('/explain', { method: 'GET', url: '/a' })).text).toContain('the document at spec_url');
  expect(tokens).toEqual([]);
  expect([await statusOf('/a'), await statusOf('/a'), tokens]).toEqual([500, 500, ['t']]);
  expect(gw.log()).toContain('the answer was 404');
  expect(gw.log()).not.toContain('hidden');

  served = offering('/a');
  skippedMs += 5000;
  expect(await Promise.all(['/a', '/a', '/b'].map(statusOf))).toEqual([200, 200, 400]);
  expect(tokens).toHaveLength(2);

  served = 'not a spec';
  skippedMs += 20_000;
  await statusOf('/a');
  await expect.poll(gw.log).toContain('keeps the copy that it has');
  expect(await statusOf('/a')).toBe(200);

  served = offering('/b');
  skippedMs += 5000;
  await expect.poll(() => statusOf('/b')).toBe(200);
});
