import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadBody, loadedBodyOf } from '../../../gateway/pipeline/body-variables.ts';
import { compileExpression } from '../../../gateway/routing/expression.ts';
import { parsePattern } from '../../../gateway/routing/path-tree.ts';
import { shadowsOf } from '../../../gateway/rules/shadows.ts';
import { StreamTable } from '../../../gateway/rules/stream-table.ts';
import { compareIds } from '../../../src/resources/order.ts';
import { bareRules, contextOf, numbered } from '../../support/route-table.ts';

const oneOf = fc.constantFrom;
const rarely = (arbitrary) => fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });
const many = (arbitrary, minLength, maxLength) => fc.array(arbitrary, { minLength, maxLength, size: 'max' });

const TEXTS = ['1', '01', '1.0', '1e0', '0', '-0', 'a', 'a, 1', 'true', '', 'é'];
const HEADERS = ['x-a', 'X-A', 'x_a', 'x-b', 'x-c-d', 'x-c_d', 'e', 'f', 'g'];
const variable = fc.oneof(
  oneOf('http_x_a', 'arg_a'),
  oneOf(...HEADERS.map((name) => `http_${name}`), 'http_x_c_d', 'arg_b', 'arg_é', 'cookie_a', 'cookie_b'),
  oneOf('http_x_a', 'host', 'uri_param_p', 'uri_param_q', 'post_arg_a', 'post_arg.a'),
);
const operand = oneOf(...TEXTS, 1, 0, true);
const equality = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(variable, oneOf('==', '==', 'has'), operand) },
  { weight: 3, arbitrary: fc.tuple(variable, oneOf('in', 'IN'), many(operand, 0, 4)) },
  { weight: 1, arbitrary: fc.tuple(variable, operand) },
);
const otherTerm = fc.oneof(
  fc.tuple(variable, oneOf('~=', '=='), oneOf('1', null)),
  fc.tuple(variable, oneOf('~~'), oneOf('^1', 'a')),
  fc.tuple(variable, oneOf('!'), oneOf('==', 'has'), operand),
);
const groupOf = (logics, part) => fc.tuple(oneOf(...logics), many(part, 1, 3)).map((two) => two.flat());
const mostly = (usual, other, weight) => fc.oneof({ weight, arbitrary: usual }, { weight: 1, arbitrary: other });
const anyGroup = groupOf([[], ['AND'], ['or'], ['!OR'], ['!AND']], mostly(equality, otherTerm, 2));
// What holds for most requests is rare by itself, or one route would win them all.
const vars = fc.oneof(
  { weight: 40, arbitrary: groupOf([[], ['OR']], mostly(equality, groupOf([[], ['OR']], equality), 4)) },
  { weight: 20, arbitrary: fc.tuple(fc.oneof(otherTerm, anyGroup), equality) },
  { weight: 1, arbitrary: anyGroup },
);
const id = fc.tuple(oneOf('', '0', 'r'), fc.nat(100)).map((parts) => parts.join(''));

function batchOn(uris) {
  const route = fc.record({
    uri: oneOf(...uris),
    hosts: rarely(oneOf(['a.x'], ['*.x'], ['a.x', '*.x'])),
    methods: rarely(oneOf(['GET'], ['POST'], ['GET', 'POST'])),
    remote_addrs: rarely(oneOf(['127.0.0.1'], ['127.0.0.2', '127.0.0.1'])),
    priority: rarely(oneOf(-1, 1)),
    vars,
  });
  return many(fc.tuple(id, fc.option(route, { nil: undefined })), 40, 100).map(Object.fromEntries);
}

const pairs = (names, separator, encode) =>
  many(fc.tuple(oneOf(...names), oneOf(...TEXTS)), 0, 3).map((list) =>
    list.map((pair) => pair.map(encode).join('=')).join(separator),
  );
const form = pairs(['a', 'a', 'b', 'é'], '&', encodeURIComponent);
const request = fc
  .record({
    host: oneOf('a.x', 'b.x', 'y'),
    path: oneOf('/a/1', '/a/1', '/a/01', '/b'),
    method: oneOf('GET', 'POST'),
    client: oneOf('127.0.0.1', '127.0.0.2'),
    query: form,
    body: form,
    cookie: pairs(['a', 'b'], '; ', String),
    headers: many(fc.tuple(oneOf(...HEADERS), oneOf(...TEXTS)), 0, 5),
  })
  .map(({ cookie, headers, ...rest }) => ({
    ...rest,
    headers: [...headers, ['cookie', cookie], ['content-type', 'application/x-www-form-urlencoded']],
  }));

/** Every way in which a route fits a host and a path, in the manual's order. */
function inOrder(routes, mode, host, path) {
  const fitting = routes.flatMap((one) =>
    (one.hosts.length > 0 ? one.hosts : ['']).flatMap((name) => {
      const pattern = parsePattern(one.uris[0], mode === 'radixtree_uri_with_parameter');
      const fitsHost = name === '' || name === host || (name[0] === '*' && host.endsWith(name.slice(1)));
      const fitsPath = new RegExp(`^${pattern.literals.join('[^/]+')}${pattern.isPrefix ? '' : '$'}`).test(path);
      const rank = [
        mode !== 'radixtree_host_uri' ? 0 : /^[a-z]/.test(name) ? 999 : name.length,
        pattern.names.length === 0 ? 999 : pattern.literals[0].length,
        one.priority,
        pattern.uri.length,
        -one.age,
      ];
      return fitsHost && fitsPath ? [{ route: one, pattern, rank }] : [];
    }),
  );
  const byRank = (a, b) => b.rank.map((value, at) => value - a.rank[at]).find(Boolean);
  return fitting.sort((a, b) => byRank(a, b) ?? compareIds(a.route.id, b.route.id));
}

async function linearWinner(routes, mode, asked) {
  const context = contextOf(asked);
  let readsBody = false;
  for (const { route, pattern } of inOrder(routes, mode, asked.host, asked.path)) {
    if (route.methods?.includes(asked.method) === false || route.acceptsAddress?.(asked.client) === false) continue;
    if (route.bodyBytes > 0 && !readsBody) await loadBody(context, route.bodyBytes);
    readsBody ||= route.bodyBytes > 0;
    context.pattern = pattern;
    if (route.condition?.(context) ?? true) return { id: loadedBodyOf(context)?.doubt ? 400 : route.id, readsBody };
  }
  return { id: undefined, readsBody };
}

test.each([
  ['radixtree_host_uri', ['/a/1', '/a/1', '/a/*', '/*']],
  ['radixtree_uri', ['/a/*']],
  ['radixtree_uri_with_parameter', ['/a/:p', '/a/:q', '/a/*p']],
])('after any changes, %s picks the route that trying each in turn would', async (mode, uris) => {
  const winners = new Set();
  const rounds = many(fc.tuple(batchOn(uris), many(request, 25, 25)), 3, 3);
  const property = fc.asyncProperty(rounds, async (steps) => {
    await using table = bareRules(mode);
    for (const [changes, requests] of steps) {
      await table.put(changes);
      const routes = [...table.rules.catalog.all('route')].map((stored) => table.rules.routes.get(stored.id));
      for (const asked of requests) {
        const expected = await linearWinner(routes, mode, asked);
        // Nor does it wait for a body that would not have been needed.
        if (!expected.readsBody) expect(table.rules.match(contextOf(asked))?.id).toBe(expected.id);
        expect(await table.winner(contextOf(asked)).catch((error) => error.reply.status)).toBe(expected.id);
        winners.add(expected.id);
      }
    }
  });
  await fc.assert(property, { seed: 17, numRuns: 5, endOnFailure: true });
  expect(winners.size).toBeGreaterThan(50);
});

/** Has the routes count how often their conditions are asked. */
function counting({ routes, catalog }) {
  const counter = { asked: 0 };
  for (const { id } of catalog.all('route')) {
    const route = routes.get(id);
    const { condition } = route;
    route.condition = (context) => ++counter.asked && condition(context);
  }
  return counter;
}

const JSON_TYPE = ['content-type', 'application/json'];

test.each([
  ['a header', (n) => [['http_x_t', '==', `t${n}`]], { headers: [['X-T', 't250']] }],
  ['a number', (n) => [['arg_t', '==', n]], { query: 't=2.5e2' }],
  ['a list', (n) => [['cookie_t', 'in', [n, `t${n}`]]], { headers: [['cookie', 'a=1; t=t250']] }],
  ['a header name', (n) => [[`http_x_t${n}`, '==', 'on']], { headers: [['X-T250', 'on']] }],
  ['a parameter', (n) => [['uri_param_rest', '==', `t${n}`]], { path: '/t250' }],
  ['the body', (n) => [['post_arg.t', '==', n]], { method: 'POST', headers: [JSON_TYPE], body: '{"t":250}' }],
  ['either of two', (n) => ['OR', ['http_t', '==', n], ['arg_t', '==', n]], { query: 't=250' }],
  [
    'two together, beside others',
    (n) => [
      ['host', '~~', 'x$'],
      ['scheme', '==', 'http'],
      ['arg_a', '==', n % 20],
      ['arg_b', 'in', [Math.floor(n / 20), 'all']],
    ],
    { query: 'a=10&b=12' },
  ],
])('of 300 routes that differ by %s, a request is tried against a few', async (_what, varsFor, asked) => {
  await using table = bareRules('radixtree_uri_with_parameter');
  await table.put(numbered(300, (n) => ({ uri: '/*rest', priority: n % 3, vars: varsFor(n) })));
  // The first requests build the index, and get the same answer.
  for (let n = 0; n < 10; n++) expect(await table.winner(contextOf(asked))).toBe('r250');
  const counter = counting(table.rules);
  expect(await table.winner(contextOf(asked))).toBe('r250');
  expect(counter.asked).toBeLessThanOrEqual(8);
  await table.put({ r250: undefined, other: { uri: '/*rest', vars: varsFor(250) } });
  expect(await table.winner(contextOf(asked))).toBe('other');
});

test('routes that cannot be indexed are tried up to the first match, and read each variable about once', async () => {
  await using table = bareRules();
  await table.put(numbered(100, (n) => ({ uri: '/', vars: [['arg_t', '~~', `^t${n}$`]] })));
  const counter = counting(table.rules);
  const context = contextOf({});
  let reads = 0;
  Object.defineProperty(context, 'query', { get: () => ++reads && 't=t49' });
  expect([await table.winner(context), counter.asked, reads]).toEqual(['r49', 50, 2]);
});

test.each([
  ['^ab*$', 'a'],
  ['^ab{0}c', 'ac'],
  ['^ab(?#note)?c', 'ac'],
  ['^ab\\Q\\E*c', 'ac'],
  ['^ab|c', 'c'],
  ['^a(?i)b', 'aB'],
  ['^/a-b.[c]$', '/a-bxc'],
])('%s matches %s, whatever it seems to start with', (pattern, value) => {
  expect(compileExpression([['x', '~~', pattern]], () => () => value)(undefined)).toBe(true);
});

test('among many routes, a shadow is found whatever it asks for, and no other', async () => {
  await using table = bareRules();
  const tenant = (n) => ['http_t', '~~', `^t${n}$`];
  await table.put(numbered(40, (n) => ({ uri: '/', vars: [tenant(n)] })));
  await table.put({ near: { uri: '/', remote_addrs: ['::1', '127.0.0.1'] }, puts: { uri: '/', methods: ['PUT'] } });
  const later = {
    narrower: [{ vars: [['arg_a', '==', 1], tenant(30)] }, ['r30']],
    local: [{ remote_addr: '127.0.0.1', vars: [tenant(50)] }, ['near']],
    put: [{ methods: ['PUT'], vars: [tenant(51)] }, ['puts']],
    wider: [{ remote_addrs: ['127.0.0.1', '127.0.0.2'], methods: ['PUT', 'GET'], vars: [tenant(52)] }, []],
  };
  for (const [name, [fields, shadows]] of Object.entries(later)) {
    await table.put({ [name]: { uri: '/', ...fields } });
    expect([name, shadowsOf(name, table.rules.routes)]).toEqual([name, shadows]);
  }
  expect(shadowsOf('r39', table.rules.routes)).toEqual([]);
});

test('among many stream routes, the one wins that would win among just those that fit', () => {
  const streamRoute = fc.record({
    sni: oneOf(undefined, 'a.x', 'B.a.x', '*.x', '*.a.x', '*', 'c.y', 'd.y'),
    server_port: oneOf(undefined, 1, 2, 3, 4),
    remote_addr: rarely(oneOf('127.0.0.1', '127.0.0.2')),
    scheme: oneOf(undefined, 'tcp', 'udp'),
  });
  const changes = many(fc.tuple(fc.nat(60).map(String), fc.option(streamRoute, { nil: undefined }), fc.nat(3)), 30, 90);
  const property = fc.property(changes, oneOf(undefined, 'a.x', 'b.a.x', 'z'), oneOf(1, 2), (list, name, port) => {
    const peer = { localPort: port, remoteAddress: '127.0.0.1', tls: name && { serverName: name } };
    const routes = new Map();
    const winnerIn = (table) => table.match(peer, 'tcp', (id) => routes.get(id).route.scheme);
    const tableOf = (ids) => {
      const table = new StreamTable();
      for (const id of ids) table.update(id, routes.get(id).route, routes.get(id).age);
      return table;
    };
    const whole = new StreamTable();
    for (const [id, route, age] of list) {
      routes.delete(id);
      if (route) routes.set(id, { route, age });
      whole.update(id, route, age);
      winnerIn(whole);
    }
    // A knock-out, in tables of two, which have no index.
    const best = [...routes.keys()].reduce((kept, id) => winnerIn(tableOf(kept ? [kept, id] : [id])), undefined);
    expect(winnerIn(whole)).toBe(best);
  });
  fc.assert(property, { seed: 17, numRuns: 100 });
});
