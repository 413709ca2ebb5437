import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startHttp } from '../../support/upstreams.ts';

const post = (header, cookie) => ({ method: 'POST', headers: { Token: header, cookie: `a=1; Token=${cookie}` } });

test('an unsafe request needs a fresh token of this key, in the header and the cookie', async () => {
  await using upstream = await startHttp((_request, response) => response.setHeader('set-cookie', 'own=1').end());
  await using gw = await startProxyTo(upstream, { plugins: { csrf: { key: 'k', name: 'Token' } } });
  const [own, issued] = (await gw.request('/')).headers['set-cookie'];
  const [, token] = /^Token=([^;]+);path=\/;.*Expires=/.exec(issued);
  const extended = btoa(JSON.stringify({ ...JSON.parse(atob(token)), expires: 9e9 }));
  const attempts = [
    post(token, token),
    post('', token),
    post(token, ''),
    post(extended, extended),
    post('bnVsbA', 'bnVsbA'),
  ];
  expect([own, ...(await gw.statuses('/', attempts))]).toEqual(['own=1', 200, 401, 401, 401, 401]);

  const statusWith = async (change) => {
    await gw.admin.patch('/routes/1', { plugins: { csrf: change } });
    return (await gw.request('/', post(token, token))).status;
  };
  expect([
    await statusWith({ expires: 0.0001 }),
    await statusWith({ expires: 0 }),
    await statusWith({ key: 'new' }),
  ]).toEqual([401, 200, 401]);
});
