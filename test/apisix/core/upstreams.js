// Balancers, retries and timeouts.
const HASHES = [
  [{ key: 'arg_k' }, (key) => ({ path: `/?k=${key}` })],
  [{ key: 'uri' }, (key) => ({ path: `/${key}` })],
  [{ hash_on: 'header', key: 'X-Key' }, (key) => ({ headers: { 'X-Key': key } })],
  [{ hash_on: 'cookie', key: 'k' }, (key) => ({ headers: { Cookie: `k=${key}` } })],
  [{ hash_on: 'vars_combinations', key: '$uri-$arg_k' }, (key) => ({ path: `/a?k=${key}` })],
  [{ key: 'remote_addr' }, (key) => ({ from: `127.0.0.${1 + (key % 200)}` })],
  [{ hash_on: 'header', key: 'X-Unsent' }, (key) => ({ from: `127.0.0.${1 + (key % 200)}` })],
];
const SLOW = { delay: 700 };
const TIMEOUT = { connect: 5, send: 5, read: 0.3 };

const ROUND_AGAIN = [
  { field: 'upstream', apisix: 3, gw: 6 },
  { field: 'headers.x-apisix-upstream-status', apisix: /^502, 502, 502 :/, gw: /^(502, ){5}502$/ },
].map((known) => ({ phrase: '`retries` beyond the number of nodes go round again', ...known }));

export default ({ random, servers: { a, b, c, closed }, id }) => {
  const node = ({ host, port }, weight, priority) => ({ host, port, weight, priority });
  /** The priorities fix the order of the tries. */
  const inOrder = (...servers) => servers.map((server, at) => node(server, 1, -at));
  const to = (upstream) => ({ upstream });
  const failing = (how) => (call) => (call.server === 'c' ? {} : how);
  const byMethod = (respond) =>
    ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].map((method) => ({ method, body: 'abc', respond }));

  return [
    ...HASHES.map(([fields, request]) => ({
      name: `chash on ${fields.key}`,
      route: to({
        type: 'chash',
        ...fields,
        nodes: [a, b, c].map((server) => node(server, random.pick([1, 2, 4, 10]))),
      }),
      requests: random.times(20, () => request(random.below(100_000))),
    })),
    {
      name: 'chash past a closed node',
      route: to({ type: 'chash', key: 'uri', nodes: [a, b, c, closed].map((server) => node(server, 1)) }),
      requests: random.times(30, () => ({ path: `/${random.below(100_000)}` })),
    },
    ...['roundrobin', 'least_conn', 'ewma'].flatMap((type) => [
      { name: `${type} by priority`, route: to({ type, nodes: inOrder(closed, b, a) }), requests: [{}, {}, {}] },
      { name: `${type} with one node of weight 0`, route: to({ type, nodes: [node(a, 0)] }), requests: [{}] },
    ]),
    ...random.times(4, (index) => {
      const weights = random.times(3, (at) => random.below(4) + Number(at === 0));
      const round = weights.reduce((sum, weight) => sum + weight);
      return {
        name: `roundrobin ${index}, with weights ${weights}`,
        route: to({ nodes: [a, b, c].map((server, at) => node(server, weights[at])) }),
        requests: random.times(round * 2, () => ({})),
        anyOrder: true,
      };
    }),
    ...[undefined, 0, 1, 5].map((retries) => ({
      name: `retries ${retries}`,
      route: to({ retries, nodes: inOrder(a, b, c) }),
      requests: [
        ...byMethod(failing({ close: true })),
        { respond: { close: true }, known: retries === 5 ? ROUND_AGAIN : [] },
        { respond: failing({ status: 503 }) },
      ],
    })),
    {
      name: 'retries of one node',
      route: to({ retries: 2, nodes: inOrder(a) }),
      requests: [{ respond: { close: true } }],
    },
    {
      name: 'retries past a closed port',
      route: to({ nodes: inOrder(closed, a), pass_host: 'node' }),
      requests: byMethod({}),
    },
    { name: 'no retry past a closed port', route: to({ retries: 0, nodes: inOrder(closed, a) }), requests: [{}] },
    {
      name: 'a read timeout',
      route: to({ timeout: TIMEOUT, nodes: inOrder(a, c) }),
      requests: [...byMethod(failing(SLOW)).slice(0, 2), { respond: SLOW }],
    },
    {
      name: 'retry_timeout',
      route: to({ timeout: TIMEOUT, retry_timeout: 0.45, nodes: inOrder(a, b, c) }),
      requests: [{ respond: failing(SLOW) }],
      known: [{ phrase: 'a request that ends in a timeout gets 504', field: 'status', apisix: 502, gw: 504 }],
    },
    {
      name: "a route's timeout over its upstream's",
      objects: { [`upstreams/${id('patient')}`]: { timeout: { ...TIMEOUT, read: 5 }, nodes: inOrder(a) } },
      route: { upstream: undefined, upstream_id: id('patient'), timeout: TIMEOUT },
      requests: [{ respond: SLOW }],
    },
    { name: 'TLS to a plain port', route: to({ scheme: 'https', nodes: inOrder(a) }), requests: [{}] },
    {
      name: 'an unknown balancer',
      route: to({ type: 'other', nodes: inOrder(a, b) }),
      requests: [{}],
      known: [{ phrase: 'An unknown balancer `type`', field: 'status', apisix: 500, gw: 200 }],
    },
  ];
};
