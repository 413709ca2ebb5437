import { expect, test } from 'vitest';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const onlyGet = (user) => [{ user, methods: ['GET'] }];

// Ada is in the group staff; Bob is in none.
test.each([
  [{ whitelist: ['ada'] }, [200, 200, 403]],
  [{ blacklist: ['ada'], rejected_code: 404 }, [404, 404, 200]],
  [{ blacklist: ['ada'], whitelist: ['ada', 'bob'] }, [403, 403, 200]],
  [{ allowed_by_methods: onlyGet('ada') }, [200, 403, 200]],
  [{ whitelist: ['ada'], allowed_by_methods: onlyGet('ada') }, [200, 200, 403]],
  [{ type: 'consumer_group_id', allowed_by_methods: onlyGet('staff') }, [200, 403, 401]],
  [{ type: 'route_id', whitelist: ['1'] }, [200, 200, 200]],
  [{ type: 'service_id', blacklist: ['1'] }, [401, 401, 401]],
])("%j answers Ada's GET, Ada's POST and Bob's POST with %j", async (conf, statuses) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {}, 'consumer-restriction': conf } });
  await gw.admin.put('/consumer_groups/staff', { plugins: {} });
  await gw.admin.put('/consumers/ada', keyed('a', { group_id: 'staff' }));
  await gw.admin.put('/consumers/bob', keyed('b'));
  const post = (key) => ({ ...withKey(key), method: 'POST' });
  expect(await gw.statuses('/', [withKey('a'), post('a'), post('b')])).toEqual(statuses);
});

test.each([
  [{ whitelist: ['ada'] }, 'The request is rejected, please check the consumer_name for this request'],
  [{ type: 'route_id', blacklist: ['1'] }, 'The route_id is forbidden.'],
  [{ type: 'route_id', blacklist: ['1'], rejected_msg: 'Not here' }, 'Not here'],
])('%j refuses with "%s"', async (conf, message) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'consumer-restriction': conf } });
  expect((await gw.request('/')).json).toEqual({ message });
});
