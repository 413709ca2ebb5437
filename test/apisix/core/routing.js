// Which route takes a request. Each route tells its upstream its own name, as the host.
const URIS = [
  '/',
  '/*',
  '/a',
  '/a/',
  '/a*',
  '/a/*',
  '/a/b',
  '/a/b*',
  '/a/b/*',
  '/ab',
  '/A',
  '/a/:x',
  '/a/*/c',
  '/*/b/*',
  '/a/*.b',
  '/a*/c',
  '/*/',
  '/a.b',
];
const PATHS = [
  '/',
  '/a',
  '/a/',
  '/ab',
  '/abc',
  '/a/b',
  '/a/b/',
  '/a/b/c',
  '/a/x/c',
  '/a/x/y/c',
  '/a/x/c/',
  '/a/:x',
  '/A',
  '/a.b',
  '/axb',
  '/b',
];
const HOSTS = ['one.gwcmp.test', '*.gwcmp.test', '*.one.gwcmp.test', 'TWO.gwcmp.test', '*gwcmp.test', '*'];
const SENT_HOSTS = [
  'one.gwcmp.test',
  'ONE.gwcmp.test',
  'one.gwcmp.test:81',
  'one.gwcmp.test.',
  'x.one.gwcmp.test',
  'two.gwcmp.test',
  'gwcmp.test',
  'xgwcmp.test',
  'gwcmp.invalid',
];
const METHODS = ['GET', 'POST', 'PUT', 'HEAD', 'OPTIONS', 'PURGE'];
const ADDRESSES = ['127.0.0.1', '127.0.0.2', '127.0.0.2/31', '127.0.0.0/8', '::1', '0.0.0.0/0'];

export default ({ random, id, upstream }) => {
  const named = (name) => ({ ...upstream, pass_host: 'rewrite', upstream_host: name });
  const maybe = (share, fields) => (random.chance(share) ? fields : {});
  const few = (list) => [...new Set(random.times(1 + random.below(2), () => random.pick(list)))];

  // Routes that tie are taken in an order that APISIX leaves open, so each has its own priority.
  const route = (index, priority) => ({
    uris: few(URIS),
    priority,
    upstream: named(`route-${index}`),
    ...maybe(0.35, { hosts: few(HOSTS) }),
    ...maybe(0.25, { methods: few(METHODS) }),
    ...maybe(0.2, { remote_addrs: few(ADDRESSES) }),
    ...maybe(0.2, { vars: [['arg_v', '==', '1']] }),
    ...maybe(0.1, { status: 0 }),
    ...maybe(0.15, { service_id: id('hosted') }),
  });
  const request = () => ({
    method: random.pick(['GET', 'GET', ...METHODS]),
    path: random.pick(PATHS) + random.pick(['', '?v=1']),
    headers: { Host: random.pick(SENT_HOSTS) },
    from: random.pick(['127.0.0.1', '127.0.0.2']),
  });

  const tables = random.times(40, (table) => ({
    name: `table ${table}`,
    objects: Object.fromEntries([
      [`services/${id('hosted')}`, { hosts: few(HOSTS) }],
      ...random.times(8, (index) => [`routes/${id(index)}`, route(index, (random.below(5) - 2) * 10 + index)]),
    ]),
    requests: random.times(25, request),
  }));

  const inherited = (name, fields) => ({
    name,
    objects: {
      [`upstreams/${id('routes')}`]: named('the-routes-id'),
      [`upstreams/${id('services')}`]: named('the-services-id'),
      [`services/${id('inline')}`]: { upstream: named('the-services-own') },
      [`services/${id('both')}`]: { upstream: named('the-services-own'), upstream_id: id('services') },
      [`services/${id('bare')}`]: {},
    },
    route: { upstream: undefined, ...fields },
    requests: [{}],
  });
  const sources = [undefined, 'inline', 'both', 'bare'].flatMap((service) =>
    [
      {},
      { upstream: named('the-routes-own') },
      { upstream_id: id('routes') },
      { upstream: named('the-routes-own'), upstream_id: id('routes') },
    ].map((own) =>
      inherited(`upstream from ${service ?? 'no'} service, ${Object.keys(own)}`, {
        plugins: {},
        service_id: service && id(service),
        ...own,
      }),
    ),
  );
  return [...tables, ...sources];
};
