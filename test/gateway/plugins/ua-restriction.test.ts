import { expect, test } from 'vitest';
import { uaRestriction } from '../../../gateway/plugins/security/ua-restriction.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

test('admits and refuses by User-Agent', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const agents = ['curl/8', 'My-CRAWLER', ['curl/8', 'Baiduspider/2'], '', undefined];
  const requests = agents.map((agent) => ({ headers: agent === undefined ? {} : { 'user-agent': agent } }));
  for (const [conf, statuses] of [
    [uaRestriction.example, [200, 403, 403, 200, 403]],
    [{ denylist: ['^curl/8$'], bypass_missing: true }, [403, 200, 403, 200, 200]],
    [{ allowlist: ['^Baiduspider', 'CRAWLER\\z'] }, [403, 200, 200, 403, 403]],
  ]) {
    await gw.admin.patch('/routes/1/plugins', { 'ua-restriction': conf });
    expect(await gw.statuses('/', requests), JSON.stringify(conf)).toEqual(statuses);
  }
  expect((await gw.request('/')).json).toEqual({ message: 'Not allowed' });

  const refused = await gw.admin.patch('/routes/1/plugins', { 'ua-restriction': { denylist: ['bot', '(bot'] } });
  expect(refused.json.error_msg).toMatch(/denylist\[1\].*never closed/);
});
