// The times that docs/operations.md gives for Vault.
import { test } from 'vitest';
import { stopClock, until } from '../../support/clock.ts';
import { keyed, startGateway } from '../../support/gateway.ts';
import { closedAtEnd } from '../../support/limits.ts';
import { startHttp } from '../../support/upstreams.ts';

const clock = await stopClock();

/** Without a `status`, Vault hangs. */
async function startWithVault(status) {
  const gw = await closedAtEnd(startGateway());
  const seen = { reads: 0 };
  const vault = await closedAtEnd(
    startHttp(({ url }, response) => {
      if (url.endsWith('/lookup-self')) return response.end('{"data":{"ttl":0}}');
      seen.reads++;
      if (status) response.writeHead(status).end('{"data":{"key":"k"}}');
    }),
  );
  await gw.admin.put('/secrets/vault/1', { uri: `http://${vault.address}`, prefix: 'kv', token: 't' });
  return { seen, save: (name) => gw.admin.put(`/consumers/${name}`, keyed(`$secret://vault/1/${name}/key`)) };
}

test.each([
  ['a value', 60_000, 200],
  ['a reference with no value', 2000, 404],
])('%s is read again after %i ms', async (_what, ms, status) => {
  const { seen, save } = await startWithVault(status);
  await save('ada');
  // Secrets are looked over every 2 s.
  for (let left = ms; left > 2000; left -= 2000) await clock.pass(2000);
  await clock.expectAfter(2000, () => seen.reads > 1);
});

test('a save waits 3 s for Vault', async () => {
  const { seen, save } = await startWithVault();
  let isSaved = false;
  void save('ada').then(() => (isSaved = true));
  await until(() => seen.reads > 0);
  await clock.expectAfter(3000, () => isSaved);
});
