import { AdminApiError, createClient } from 'gw/client';
import { GwError, startGateway } from 'gw/server';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { startEcho } from '../support/upstreams.ts';

const OPTIONS = {
  ...{ host: '127.0.0.1', port: 0, adminPort: 0, adminKey: 'k' },
  ...{ tlsPort: 'off', controlPort: 'off', metricsPort: 'off' },
};

test('a program starts a gateway, gives it a route, and finds the route after a restart', async () => {
  await using upstream = await startEcho();
  const options = { ...OPTIONS, dataDir: tempFolder() };
  await using first = await startGateway(options);
  const admin = createClient({ url: `${first.adminUrl}/apisix/admin/`, key: 'k' });
  const routes = admin.resource('route');
  await routes.put('1', { uri: '/*', upstream: upstream.config });
  expect((await routes.list()).map(({ value }) => value.uri)).toEqual(['/*']);
  expect(await routes.get('2')).toBeUndefined();
  const refusal = await routes.put('2', { uri: 7 }).catch((error) => error);
  expect([refusal instanceof AdminApiError, refusal instanceof GwError, refusal.status]).toEqual([true, true, 400]);
  expect(() => admin.resource('routes')).toThrow('There is no kind routes');
  await admin.close();
  await first.close();

  const lines = [];
  await using second = await startGateway({ ...options, adminPort: 'off', log: (line) => lines.push(line) });
  expect((await (await fetch(`${second.url}/orders`)).json()).url).toBe('/orders');
  expect(() => second.adminUrl).toThrow('no admin port');
  await upstream[Symbol.asyncDispose]();
  expect((await fetch(second.url)).status).toBe(502);
  expect(lines.at(-1)).toMatch(/^\S+Z (warn|error) .*upstream.*\S$/);
});

test.each([
  [{ prot: 80 }, 'no option prot'],
  [{ port: '80' }, 'port must be a number'],
  [{ adminPort: 65536 }, 'adminPort must be a number'],
  [{ adminKey: '' }, 'adminKey must be a string that is not empty'],
  [{ plugins: 'a.ts' }, 'plugins must be a list'],
])('startGateway refuses %j', async (options, message) => {
  await expect(startGateway({ ...OPTIONS, dataDir: tempFolder(), ...options })).rejects.toThrow(message);
});
