import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const as = (pair, scheme = 'Basic') => ({
  headers: { authorization: `${scheme} ${Buffer.from(pair).toString('base64')}` },
});
const zoe = { plugins: { 'basic-auth': { username: 'zoë', password: 'a:b é' } } };

test('only the exact name and password pass, in any script and with colons', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'basic-auth': { hide_credentials: true } } });
  await gw.admin.put('/consumers/zoe', zoe);
  const wrong = [as('zoë:a'), as('zoë:a:b é '), as('zoe:a:b é'), as('zoë'), as('zoë:a:b é', 'Bearer'), {}];
  expect(await gw.statuses('/', wrong)).toEqual(wrong.map(() => 401));
  const { headers } = (await gw.request('/', as('zoë:a:b é', 'bAsIc'))).json;
  expect([headers['x-consumer-username'], headers.authorization]).toEqual(['zoe', undefined]);
  expect((await gw.request('/')).headers['www-authenticate']).toBe('Basic realm="basic"');
});

test('a wrong password runs as the anonymous consumer, and is still hidden', async () => {
  await using upstream = await startEcho();
  const plugins = { 'basic-auth': { anonymous_consumer: 'guest', hide_credentials: true } };
  await using gw = await startProxyTo(upstream, { plugins });
  await gw.admin.put('/consumers/zoe', zoe);
  await gw.admin.put('/consumers/guest', {});
  const { headers } = (await gw.request('/', as('zoë:typo'))).json;
  expect([headers['x-consumer-username'], headers.authorization]).toEqual(['guest', undefined]);
});
