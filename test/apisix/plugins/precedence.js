// Which configuration of a plugin runs, and when.

import { ANY, common, differs, inRules } from './differences.js';
import { atPaths, consumer, lua, withHeader } from './inputs.js';

const PHASES = ['rewrite', 'access', 'before_proxy', 'header_filter'];
const TRACERS = ['serverless-pre-function', 'serverless-post-function'];
const HOLDERS = ['global', 'service', 'config', 'route', 'group', 'consumer'];

/** A function that adds its mark to the response's `X-Trail`. */
const marking = (mark) =>
  lua(
    `ctx.trail = (ctx.trail or "") .. " ${mark}:" .. (ctx.consumer_name and "known" or "-") ngx.header["X-Trail"] = ctx.trail`,
  );

export const known = [
  ...common,
  differs(
    'runs also where its group has the same plugin',
    'headers.x-trail',
    ANY,
    (own, other = '') =>
      /consumer-\w+-rewrite/.test(own) &&
      own
        .replace(/consumer-\w+-rewrite:known/g, '')
        .split(/ +/)
        .join('') === other.replaceAll(' ', ''),
    inRules(/consumer_groups[^{]*\{"plugins":\{"serverless/),
  ),
  differs('keeps the path that a global rule set', 'upstream.0.url', /^\/(\?|$)/, /^\/one/),
];

export default ({ random, id, upstream }) => {
  const requests = [
    ...withHeader('apikey', ['ann', null]),
    { path: '/?on=1', headers: { apikey: 'ann' } },
    { method: 'PUT' },
  ];
  function spread(name, plugins) {
    return {
      name,
      objects: {
        [`services/${id('s')}`]: { upstream, plugins: plugins.service },
        [`plugin_configs/${id('p')}`]: { plugins: plugins.config ?? {} },
        [`consumer_groups/${id('t')}`]: { plugins: plugins.group ?? {} },
        ...consumer(id('ann'), { 'key-auth': { key: 'ann' }, ...plugins.consumer }, { group_id: id('t') }),
        ...(plugins.global && { [`global_rules/${id('g')}`]: { plugins: plugins.global } }),
      },
      route: { service_id: id('s'), plugin_config_id: id('p'), methods: ['GET', 'OPTIONS'] },
      plugins: plugins.route ?? {},
      requests,
    };
  }
  function generated(index) {
    const metas = [
      {},
      {},
      {},
      { disable: true },
      { priority: 20_000 + random.below(99) },
      { filter: [['arg_on', '==', '1']] },
    ];
    const plugins = {};
    for (const holder of random.some(HOLDERS))
      for (const [at, name] of random.some([...TRACERS.entries()])) {
        const [phase, _meta] = [random.pick(PHASES), { ...random.pick(metas) }];
        if (_meta.priority) _meta.priority += 100 * at;
        plugins[holder] = {
          ...plugins[holder],
          [name]: { phase, functions: [marking(`${holder}-${name.split('-')[1]}-${phase}`)], _meta },
        };
      }
    const guard = random.pick(HOLDERS.slice(0, 4));
    plugins[guard] = { ...plugins[guard], 'key-auth': {} };
    return spread(`generated ${index}`, plugins);
  }
  const keys = { 'key-auth': {} };
  const header = (name, value) => ({ 'proxy-rewrite': { headers: { set: { [name]: value } } } });
  const withMeta = (_meta, conf) => ({
    name: `_meta ${JSON.stringify(_meta)}`,
    plugins: { 'key-auth': { ...conf, _meta } },
    requests,
  });
  return [
    ...random.times(40, generated),
    spread("a consumer's proxy-rewrite and the route's", {
      route: { ...keys, ...header('X-Route', '$consumer_name') },
      consumer: header('X-Consumer', '1'),
    }),
    spread("a consumer's proxy-rewrite after the route's redirect", {
      route: { ...keys, redirect: { uri: '/new' } },
      consumer: { 'fault-injection': { abort: { http_status: 418, body: 'x' } } },
    }),
    spread('two rewrites of the path', {
      global: { 'proxy-rewrite': { regex_uri: ['^/', '/one/'] } },
      route: { 'proxy-rewrite': { regex_uri: ['^/', '/two/'] } },
    }),
    spread('a rewrite of the path, and one of headers', {
      global: { 'proxy-rewrite': { uri: '/one' } },
      route: header('X-Route', '1'),
    }),
    spread('two rewrites of the response', {
      global: { 'response-rewrite': { headers: { 'X-A': 'global' }, filters: [{ regex: 'h', replace: 'hh' }] } },
      route: { 'response-rewrite': { headers: { 'X-A': 'route' }, status_code: 201 } },
    }),
    spread("a global restriction of the route's consumer", {
      global: { 'consumer-restriction': { whitelist: [id('ann')] } },
      route: keys,
    }),
    {
      ...spread("a global refusal, and the route's cors", {
        global: { 'ip-restriction': { blacklist: ['127.0.0.1'] } },
        route: { cors: {} },
      }),
      requests: [{}, { method: 'OPTIONS' }],
    },
    {
      ...spread("a global restriction of the route's real address", {
        global: { 'ip-restriction': { blacklist: ['1.2.3.4'] } },
        route: { 'real-ip': { source: 'arg_ip' } },
      }),
      requests: atPaths(['/', '/?ip=1.2.3.4']),
    },
    ...[
      { error_response: 'no $uri' },
      { error_response: { why: ['no'] } },
      { disable: false },
      { filter: [] },
      { filter: [['arg_on', '!', '==', '1']] },
      { filter: ['OR', ['request_method', '==', 'PUT'], ['request_uri', '~~', 'on=1$']] },
    ].map((meta) => withMeta(meta)),
    {
      name: 'a filter on the status',
      plugins: { 'response-rewrite': { headers: { 'X-A': '1' }, _meta: { filter: [['status', '==', 404]] } } },
      requests: [{}, { respond: { status: 404 } }],
    },
    {
      name: 'a filter on $request_uri',
      plugins: { 'key-auth': { _meta: { filter: [['request_uri', '~~', '^/admin/é']] } } },
      requests: atPaths(['/admin/%C3%A9', '/%61dmin/%C3%A9?a', '//admin/x/../%C3%A9', '/other']),
    },
  ];
};
