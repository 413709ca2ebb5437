// Conditions in `vars`, and the variables that they read.
const SENT = [
  '1',
  '01',
  '1.0',
  '2',
  '10',
  '-1',
  '0x10',
  '1e1',
  'a',
  'A',
  'ab',
  'true',
  '',
  ' 1',
  'a,b',
  '10.0.0.1',
  '::1',
];
const OPERANDS = {
  '==': ['1', 1, 'a', '', 10, true, 'true', null],
  '~=': ['1', 1, 'a', '', null],
  '>': [1, '1', 1.5, -2],
  '>=': [1, '10'],
  '<': [10, '2'],
  '<=': [1, 16],
  '~~': ['^a', '^$', '\\d{2}', 'b$', '.*'],
  '~*': ['^a$', 'TRUE'],
  in: [['1', 'a'], [1, 2], []],
  has: ['1', 'a', 1],
  ipmatch: ['10.0.0.0/8', ['::1', '10.0.0.1']],
};
const VARIABLES = ['arg_v', 'http_x_v', 'cookie_v', 'post_arg_v', 'post_arg.item.v'];
const SHOWN =
  `uri request_uri args query_string is_args request_method scheme host http_host server_protocol server_port
  server_addr remote_addr remote_user request content_type content_length arg_v arg_V arg_w_x http_x_v http_X_V
  cookie_v cookie_V route_name service_name consumer_name https request_length`.split(/\s+/);

const termsOf = (list) => (!VARIABLES.includes(list[0]) ? list.filter(Array.isArray).flatMap(termsOf) : [list]);
const hasTerm = ({ objects }, test) =>
  termsOf(Object.values(objects)[0].vars ?? []).some((term) => term.length > 0 && test(term.at(-2), term.at(-1)));
const isJson = ({ request }) => request.headers?.['Content-Type'] === 'application/json';
const OUTCOME = { field: 'status', apisix: /^(200|404)$/, gw: /^(200|404)$/ };
const COOKIES = '`$cookie_NAME` is the first cookie of that name';
const hasOddCookie = ({ request }) => /v=.*v=|v= |V = /.test(request.headers?.Cookie ?? '');

export const known = [
  {
    phrase: 'a number or `true` also matches its text',
    ...OUTCOME,
    when: (input) =>
      hasTerm(input, (operator, operand) => {
        if (operator === 'has')
          return !(isJson(input) && input.request.body.includes('[')) || /1|true/.test(input.request.body);
        if (!['==', '~=', 'in'].includes(operator)) return false;
        const isTyped = isJson(input) && /:(\d|true)/.test(input.request.body);
        return isTyped || operand === true || (operator === 'in' && operand.some(Number.isFinite));
      }),
  },
  { phrase: COOKIES, ...OUTCOME, when: hasOddCookie },
  { phrase: COOKIES, field: /^upstream\.0\.headers\.x-\d+-cookie_v$/, apisix: /^</, gw: /^</, when: hasOddCookie },
  {
    phrase: 'an ambiguous body',
    ...OUTCOME,
    gw: 400,
    when: ({ request }) => /^v=.*&v=/.test(request.body ?? ''),
  },
  {
    phrase: '`ipmatch` is false for a JSON value that is not text',
    ...OUTCOME,
    apisix: 500,
    when: (input) => isJson(input) && hasTerm(input, (operator) => operator === 'ipmatch'),
  },
  {
    phrase: 'A pattern in `vars` does not match a JSON list',
    ...OUTCOME,
    when: (input) =>
      isJson(input) && input.request.body.includes('[') && hasTerm(input, (operator) => /^~[~*]$/.test(operator)),
  },
  { phrase: 'a `?` with nothing after it stays', field: 'upstream.0.url', apisix: '/', gw: '/?' },
];

export default ({ random }) => {
  function condition(variable, depth = 0) {
    if (depth < 2 && random.chance(0.15))
      return [random.pick(['AND', 'OR', '!AND', '!OR']), ...random.times(2, () => condition(variable, depth + 1))];
    const operator = random.pick(Object.keys(OPERANDS));
    return [variable, ...(random.chance(0.2) ? ['!'] : []), operator, random.pick(OPERANDS[operator])];
  }

  function sending(variable, values) {
    const form = values.map((value) => `v=${encodeURIComponent(value)}`).join('&');
    const post = (type, body) => ({ method: 'POST', headers: { 'Content-Type': type }, body });
    if (variable === 'arg_v') return { path: `/?${form}` };
    if (variable === 'http_x_v') return { headers: { 'X-V': values } };
    if (variable === 'cookie_v')
      return { headers: { Cookie: ['o=1', ...values.map((value) => `v=${value}`)].join('; ') } };
    if (variable === 'post_arg_v') return post('application/x-www-form-urlencoded', form);
    const typed = values.map((value) => (/^(\d|true)$/.test(value) && random.chance(0.5) ? JSON.parse(value) : value));
    return post('application/json', JSON.stringify({ item: { v: typed.length > 1 ? typed : typed[0] } }));
  }

  const conditions = random.times(120, (index) => {
    const variable = random.pick(VARIABLES);
    const request = () =>
      sending(
        variable,
        random.times(random.pick([0, 1, 1, 1, 1, 2]), () => random.pick(SENT)),
      );
    return { name: `condition ${index}`, route: { vars: [condition(variable)] }, requests: random.times(8, request) };
  });

  const values = {
    name: 'values',
    route: { name: 'shown' },
    plugins: {
      'proxy-rewrite': {
        headers: { set: Object.fromEntries(SHOWN.map((name, at) => [`X-${at}-${name}`, `<$${name}>`])) },
      },
    },
    requests: [
      {},
      { path: '/a%20b/c?v=%31+2&w-x=3&w_x=4&V=5' },
      { path: '/?' },
      { path: '/?v' },
      { path: '/?v=&v=2' },
      { headers: { Host: 'GwCmp.Test:81', Authorization: `Basic ${btoa('ann:secret')}` } },
      { headers: { 'X-V': ['1', '2'], Cookie: ['v=1', 'V=2'] } },
      { headers: { X_V: '1', Cookie: 'a=1;v="x y"; v=3' } },
      { headers: { Cookie: 'V = 1 ; v' } },
      { method: 'POST', headers: { 'Content-Type': 'a/b' }, body: 'abc', version: '1.0' },
    ],
  };
  return [...conditions, values];
};
