// The plugins that decide by the consumer, or tell the upstream of it.

import { ABSENT, ANY, common, differs } from './differences.js';
import { casesOf, consumer, someOf, withHeader } from './inputs.js';

const CHALLENGES = "sends each method's `WWW-Authenticate` with a refusal";

export const known = [
  ...common,
  differs("also removes the client's `X_Role`", 'upstream.0.headers.x_role', 'root', ABSENT),
  differs(CHALLENGES, 'headers.www-authenticate', ANY, (all, last) => all?.at(-1) === last),
  differs(CHALLENGES, 'headers.www-authenticate', ANY, ABSENT, ({ gw }) => gw.status === 200),
];

export default ({ random, id, upstream }) => {
  const [ann, bob, cy, group, service] = ['ann', 'bob', 'cy', 'group', 'service'].map(id);
  const objects = {
    [`consumer_groups/${group}`]: { plugins: {} },
    [`services/${service}`]: { upstream },
    ...consumer(
      ann,
      { 'key-auth': { key: 'ann' }, 'basic-auth': { username: 'ann', password: 'pw' } },
      { group_id: group, labels: { team: 'a,b', role: 'admin' } },
    ),
    ...consumer(bob, { 'key-auth': { key: 'bob' } }, { labels: { team: '["b","c"]', role: 'é' } }),
    ...consumer(cy, { 'key-auth': { key: 'cy' } }),
  };
  const callers = ['GET', 'POST'].flatMap((method) => withHeader('apikey', ['ann', 'bob', 'cy'], { method }));
  const behindKeys = (plugin, confs, more) =>
    casesOf(plugin, confs, (conf) => ({
      objects,
      plugins: { 'key-auth': {}, [plugin]: conf },
      requests: callers,
      ...more,
    }));
  const refusal = { rejected_code: [404, 200], rejected_msg: ['no "entry"'] };
  const lists = [[ann], [bob, group], [ann, bob, service]];
  const methods = (user, ...list) => ({ user, methods: list });
  const byMethods = [
    [methods(ann, 'GET')],
    [methods(bob, 'POST'), methods(group, 'POST')],
    [methods(ann, 'GET'), methods(ann, 'POST')],
  ];
  const restrictions = random.times(24, () => ({
    ...random.pick([
      { whitelist: random.pick(lists) },
      { blacklist: random.pick(lists) },
      { allowed_by_methods: random.pick(byMethods) },
    ]),
    ...someOf(random, {
      type: ['consumer_name', 'consumer_group_id', 'service_id', 'route_id'],
      blacklist: lists,
      allowed_by_methods: byMethods,
      ...refusal,
    }),
  }));
  const labels = [
    { team: ['a'] },
    { team: ['c', 'x'] },
    { team: ['b'], role: ['admin'] },
    { role: ['é'] },
    { team: ['a,b'] },
  ];
  const acls = random.times(12, () => ({
    [random.pick(['allow_labels', 'deny_labels'])]: random.pick(labels),
    ...someOf(random, { deny_labels: labels, ...refusal }),
  }));
  const login = `Basic ${btoa('ann:pw')}`;
  const methodLists = [
    [{ 'basic-auth': {} }, { 'key-auth': {} }],
    [{ 'key-auth': { hide_credentials: true } }, { 'basic-auth': { hide_credentials: true } }, { 'jwt-auth': {} }],
    [{ 'hmac-auth': {} }, { 'key-auth': { anonymous_consumer: cy } }],
  ];
  return [
    ...behindKeys('consumer-restriction', restrictions, { route: { service_id: service } }),
    ...casesOf('consumer-restriction', [{ whitelist: [ann] }, { type: 'service_id', blacklist: ['x'] }], {
      requests: [{}],
    }),
    ...behindKeys('acl', acls),
    ...casesOf('acl', [{ allow_labels: labels[0] }], { requests: [{}] }),
    ...behindKeys('attach-consumer-label', [{ headers: { 'X-Team': '$team', 'X-Role': '$role', 'X-None': '$none' } }], {
      requests: [
        ...callers,
        ...['ann', 'cy'].map((apikey) => ({ headers: { apikey, 'x-role': 'root', 'x-none': '1' } })),
        { headers: { apikey: 'cy', x_role: 'root' } },
      ],
    }),
    ...casesOf(
      'multi-auth',
      methodLists.map((auth_plugins) => ({ auth_plugins })),
      {
        objects,
        requests: [null, 'bob', 'wrong'].flatMap((apikey) =>
          [null, login, 'Basic eDp4'].map((authorization) => ({ headers: { apikey, authorization } })),
        ),
      },
    ),
  ];
};
