import { expect, onTestFinished, test, vi } from 'vitest';
import { secretProviders } from '../../../gateway/secrets/providers.ts';
import { KEY, keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';
import { startEcho } from '../../support/upstreams.ts';

test('a provider in the list is opened for each manager, read, heard by doctor, and closed', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {} } });
  const doctor = async () => (await send(gw.adminUrl, '/gw/doctor', { headers: { 'x-api-key': KEY } })).text;
  const status = async (key) => (await gw.request('/', withKey(key))).status;
  const manage = (secret) => gw.admin.put('/secrets/aws/1', { access_key_id: 'id', secret_access_key: secret });
  await manage('a');
  await gw.admin.put('/consumers/ada', keyed('$secret://aws/1/ada/key', { username: 'ada' }));
  expect(await doctor()).toContain('gw reads secrets from vault only');

  const events = [];
  secretProviders.push({
    name: 'aws',
    title: 'AWS',
    open({ secret_access_key: secret }, { key }) {
      events.push(`open ${key} ${secret}`);
      return {
        read: async (path) => ({ value: { value: `${secret}:${path}` }, warnings: ['it is old'] }),
        findings: (warnings) =>
          [...warnings].map((problem) => ({
            severity: 'warning',
            code: 'aws-warning',
            subject: key,
            problem,
            fix: '',
          })),
        close: () => events.push(`close ${secret}`),
      };
    },
  });
  vi.stubEnv('AWS_SECRET', 'b');
  onTestFinished(() => {
    secretProviders.pop();
    vi.unstubAllEnvs();
  });

  await manage('$env://AWS_SECRET');
  expect(await status('b:ada/key')).toBe(200);
  expect(await doctor()).toContain('aws-warning');
  expect(await doctor()).not.toContain('gw reads secrets from');
  expect(gw.log()).toContain('AWS warns');
  await manage('c');
  expect([await status('b:ada/key'), await status('c:ada/key')]).toEqual([401, 200]);
  await gw.close();
  expect(events).toEqual(['open secrets/aws/1 b', 'close b', 'open secrets/aws/1 c', 'close c']);
});
