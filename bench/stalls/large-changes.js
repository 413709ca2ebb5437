// What a gateway with many objects does besides applying them.
const COUNT = 10_000;

const service = (upstream, version) => ({
  upstream,
  plugins: { 'response-rewrite': { headers: { set: { 'X-Version': version } } } },
});

const routes = Array.from({ length: COUNT }, (_, index) => ({
  kind: 'route',
  id: `r${index}`,
  value: { uri: `/r${index}`, service_id: 's', plugins: { 'proxy-rewrite': { uri: `/to/${index}` }, prometheus: {} } },
}));

const withRoutes = {
  rssMb: 600,
  rules: ({ upstream }) => ({ 'services/s': service(upstream, '1') }),
  prepare: ({ apply }) => apply(routes),
};

async function expectAnswer(url, isRight) {
  const response = await fetch(url);
  const text = await response.text();
  if (!isRight(response, text)) throw new Error(`${url} answered ${response.status}: ${text.slice(0, 200)}`);
}

export const rows = [
  {
    ...withRoutes,
    name: 'changing the service of 10,000 routes',
    async run({ put, upstream, proxyUrl }) {
      await put('services/s', service(upstream, '2'));
      await expectAnswer(`${proxyUrl}/r${COUNT - 1}`, ({ headers }) => headers.get('x-version') === '2');
    },
  },
  {
    ...withRoutes,
    name: 'reloading the plugins of 10,000 routes',
    run: ({ put }) => put('plugins/reload', {}),
  },
  {
    ...withRoutes,
    name: 'listing and undoing a revision of 10,000 objects',
    async run({ admin, proxyUrl }) {
      await admin('/gw/history');
      await admin('/gw/undo', {});
      await expectAnswer(`${proxyUrl}/r0`, ({ status }) => status === 404);
    },
  },
  {
    ...withRoutes,
    name: 'the metrics and the usage of 10,000 routes',
    async prepare({ apply, proxyUrl }) {
      await apply(routes);
      for (const { value } of routes) await expectAnswer(proxyUrl + value.uri, ({ ok }) => ok);
    },
    async run({ admin, metricsUrl }) {
      await expectAnswer(metricsUrl, (_, text) => text.includes('route="r0"'));
      const { rows } = await admin('/gw/usage?by=route&total=true');
      if (rows.length < COUNT) throw new Error(`the usage has ${rows.length} rows`);
    },
  },
];
