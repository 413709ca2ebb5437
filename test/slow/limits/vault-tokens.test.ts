// A manager's token against a real Vault, in real time.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { startVault } from '../../support/daemons.ts';
import { tempFolder } from '../../support/folders.ts';
import { KEY, keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { closedAtEnd } from '../../support/limits.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const POLICIES = {
  read: 'path "kv/*" { capabilities = ["read"] }',
  renew: 'path "auth/token/renew-self" { capabilities = ["update"] }',
  lookup: 'path "auth/token/lookup-self" { capabilities = ["read"] }',
};
const only = (...policies) => ({ no_default_policy: true, policies: ['read', ...policies] });

async function start() {
  const vault = await startVault();
  await vault.call('kv/ada', { key: 's3cret' });
  for (const [name, policy] of Object.entries(POLICIES)) await vault.call(`sys/policy/${name}`, { policy });
  const gw = await closedAtEnd(startProxyTo(await closedAtEnd(startEcho()), { plugins: { 'key-auth': {} } }));
  const create = async (options) =>
    (await vault.call('auth/token/create', { policies: ['read'], ...options })).auth.client_token;
  const manage = (id, token, more) =>
    gw.admin.put(`/secrets/vault/${id}`, { uri: vault.uri, prefix: 'kv', token, ...more });
  /** Saving the consumer reads its key afresh. */
  async function admits(id) {
    await gw.admin.put('/consumers/ada', keyed(`$secret://vault/${id}/ada/key`));
    return (await gw.request('/', withKey('s3cret'))).status === 200;
  }
  const findings = async (id) =>
    (await gw.admin.gw('/doctor')).json.findings
      .filter(({ subject }) => subject === `secrets/vault/${id}`)
      .map(({ severity, problem, fix }) => `${severity}: ${problem} ${fix}`)
      .join('\n');
  return { vault, gw, create, manage, admits, findings };
}

describe.skipIf(lacks('vault'))('a Vault token', () => {
  test('is renewed though nothing is read, until its manager is changed or deleted or the gateway stops', async () => {
    const { vault, gw, create, manage, admits, findings } = await start();
    const tokens = { root: vault.root };
    const kinds = {
      periodic: { period: '4s' },
      plain: { ttl: '4s' },
      blind: { period: '4s', ...only('renew') },
      env: { period: '4s' },
      changed: { period: '4s' },
      deleted: { period: '4s' },
    };
    onTestFinished(() => vi.unstubAllEnvs());
    for (const [id, options] of Object.entries(kinds)) {
      tokens[id] = await create(options);
      vi.stubEnv(`TOKEN_${id}`, tokens[id]);
      await manage(id, id === 'env' ? '$ENV://TOKEN_env' : tokens[id], { namespace: 'root' });
    }
    await manage('root', vault.root);
    await manage('changed', await create({ period: '4s' }));
    await gw.admin.delete('/secrets/vault/deleted');
    await sleep(9000);
    for (const id of ['periodic', 'plain', 'blind', 'env', 'changed', 'root'])
      expect([id, await admits(id), await findings(id)]).toEqual([id, true, '']);
    const isAlive = (id) => vault.call('auth/token/lookup', { token: tokens[id] }).then(Boolean, () => false);
    expect(await Promise.all(['periodic', 'changed', 'deleted'].map(isAlive))).toEqual([true, false, false]);
    expect(gw.log().match(/not periodic.*/g)).toEqual([expect.stringContaining('secrets/vault/plain')]);
    await gw.close();
    await expect.poll(() => isAlive('periodic')).toBe(false);
  });

  test('that will expire is named by the log and the doctor, and never shown', async () => {
    const { gw, create, manage, admits, findings } = await start();
    const table = [
      [{ ttl: '1h', renewable: false }, /will expire at 2.*not renewable/],
      [{ ttl: '1h', type: 'batch' }, /will expire at 2.*not renewable/],
      [{ ttl: '1h', explicit_max_ttl: '2h' }, /will expire at 2.*explicit max TTL/],
      [{ ttl: '1h', ...only('lookup') }, /will expire at 2.*policy does not allow/],
      [{ ttl: '1h', renewable: false, ...only('renew') }, /will expire and.*lease is not renewable/],
      [{ ttl: '1h', ...only() }, /cannot be renewed.*refuses both/],
      [{ period: '1h', num_uses: 50 }, /will expire and.*more calls/],
    ];
    for (const [id, [options, words]] of table.entries()) {
      const token = await create(options);
      await manage(id, token);
      await expect.poll(() => findings(id)).toMatch(words);
      expect(
        gw
          .log()
          .split('\n')
          .find((line) => line.includes(`manager=secrets/vault/${id} `)),
      ).toMatch(words);
      expect(await admits(id)).toBe(true);
      expect(gw.log() + (await findings(id))).not.toContain(token);
    }
    await manage(0, await create({ period: '1h' }));
    expect(await findings(0)).toBe('');
  });

  test("is reported as it nears its mount's max TTL, and once it has expired or been revoked", async () => {
    const { vault, gw, create, manage, admits, findings } = await start();
    const revoked = await create({ period: '1h' });
    await manage('revoked', revoked);
    await vault.call('sys/auth/token/tune', { default_lease_ttl: '4s', max_lease_ttl: '8s' });
    await manage('capped', await create({ ttl: '4s' }));
    await expect.poll(() => findings('capped')).toMatch(/^warning: .*will expire at .*reached its max TTL/);
    expect([await admits('capped'), gw.log()]).toEqual([
      true,
      expect.stringContaining('exceeded the effective max_ttl'),
    ]);
    await expect.poll(() => findings('capped')).toMatch(/^error: .*has expired/);

    await vault.call('auth/token/revoke', { token: revoked });
    expect(await admits('revoked')).toBe(false);
    await expect.poll(() => findings('revoked')).toMatch(/^error: .*revoked/);
    expect(gw.log()).toMatch(/error the Vault token has expired.*secrets\/vault\/revoked/);
  });

  test.each([
    ['seal', 'unseal', 'Vault is sealed'],
    ['pause', 'resume', 'no answer'],
  ])('outlives a %s of Vault', async (fail, recover, cause) => {
    const { vault, create, manage, admits, findings } = await start();
    await manage(1, await create({ period: '12s' }));
    const expired = sleep(13_000);
    expect(await admits(1)).toBe(true);
    await sleep(500);
    await vault[fail]();
    await expect.poll(() => findings(1)).toMatch(new RegExp(`or renewed for now, and expires at .*${cause}`));
    await vault[recover]();
    await expired;
    expect([await admits(1), await findings(1)]).toEqual([true, '']);
  });

  test("Vault's warning about a KV v2 mount reaches the save, the log and the doctor", async () => {
    const { vault, gw, manage, admits, findings } = await start();
    await vault.call('sys/mounts/secret', { type: 'kv', options: { version: '2' } });
    await vi.waitFor(() => vault.call('secret/data/ada', { data: { key: 's3cret' } }), 10_000);
    await manage(1, vault.root, { prefix: 'secret' });
    const { json } = await gw.admin.put('/consumers/ada', keyed('$secret://vault/1/ada/key'));
    for (const text of [json.warnings.join(), gw.log(), await findings(1)])
      expect(text).toContain('Invalid path for a versioned K/V');
    expect(await findings(1)).toContain('secret/data');
    await manage(1, vault.root, { prefix: 'secret/data' });
    expect([await admits(1), await findings(1)]).toEqual([true, '']);
  });

  test('is renewed by the primary alone', async () => {
    const { vault, create } = await start();
    const calls = [];
    await using front = await startHttp(async ({ url, method, headers }, response) => {
      calls.push(`${url} ${headers['x-vault-namespace']}`);
      const { status, text } = await send(vault.uri, url, { method, headers });
      response.writeHead(status).end(text);
    });
    await using gw = await spawnGateway({ home: tempFolder(), args: ['--workers', '2', '--admin-key', KEY] });
    const manager = {
      uri: `http://${front.address}`,
      prefix: 'kv',
      token: await create({ period: '1h' }),
      namespace: 'root',
    };
    await adminClient(gw.adminUrl, KEY).put('/secrets/vault/1', manager);
    await expect.poll(() => calls.length).toBeGreaterThan(1);
    await sleep(1000);
    expect(calls).toEqual(['/v1/auth/token/lookup-self root', '/v1/auth/token/renew-self root']);
  });
});
