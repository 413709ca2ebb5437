import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

/** A stand-in for Vault's read endpoints, after its API documentation: KV version 1 at kv/, and version 2 at secret/. */
async function startVault(secrets) {
  const vault = { secrets, sealed: false, silent: false, namespaces: [], lookups: [] };
  const unanswered = [];
  const server = await startHttp(({ url, headers }, response) => {
    const answer = (status, body) => response.writeHead(status).end(JSON.stringify(body));
    if (url === '/v1/auth/token/lookup-self') {
      vault.lookups.push(headers['x-vault-namespace']);
      return answer(200, { data: { ttl: 0, expire_time: null }, warnings: [`${headers['x-vault-token']} is old`] });
    }
    const [, version2, name] = /^\/v1\/(?:kv|(secret\/data))\/(.+)$/.exec(url) ?? [];
    const data = vault.secrets[name];
    vault.namespaces.push(headers['x-vault-namespace']);
    if (vault.silent) unanswered.push(response);
    else if (vault.sealed) answer(503, { errors: ['Vault is sealed'] });
    else if (headers['x-vault-token'] !== 'root') answer(403, { errors: ['permission denied'] });
    else if (!data) answer(404, { errors: [] });
    else answer(200, { lease_duration: 3600, data: version2 ? { data, metadata: { version: 2 } } : data });
  });
  return Object.assign(vault, {
    held: () => unanswered.filter(({ closed }) => !closed).length,
    manager: { uri: `http://${server.address}`, prefix: 'kv', token: 'root' },
    [Symbol.asyncDispose]: server.close,
  });
}

const REFERENCE = '$secret://vault/1/apps/ada/key';
const guarded = { plugins: { 'key-auth': {} } };

test.each(['kv', '/secret/data/'])('a key under the prefix %s works at once, and is never shown', async (prefix) => {
  await using vault = await startVault({ 'apps/ada': { key: 's3cret' } });
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, guarded);
  await gw.admin.put('/secrets/vault/1', { ...vault.manager, prefix, namespace: 'team' });
  expect((await gw.admin.put('/consumers/ada', keyed(REFERENCE))).json.warnings).toBeUndefined();
  expect(await gw.statuses('/', ['s3cret', REFERENCE].map(withKey))).toEqual([200, 401]);
  expect((await gw.admin.get('/consumers')).text + gw.log()).not.toContain('s3cret');
  await expect.poll(gw.log).toContain('******** is old');
  expect([vault.namespaces, vault.lookups]).toEqual([['team'], ['team']]);
});

test('a reference that does not resolve fails closed, and recovers by itself', async () => {
  await using vault = await startVault({});
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, guarded);
  await gw.admin.put('/secrets/vault/1', vault.manager);
  const { json } = await gw.admin.put('/consumers/ada', keyed(REFERENCE));
  expect(json.warnings).toEqual([expect.stringContaining('Vault has no secret kv/apps/ada')]);
  const plugins = { 'proxy-rewrite': { uri: '$secret://vault/1/apps/ada/path' } };
  await gw.admin.put('/routes/2', { uri: '/2', upstream: upstream.config, plugins });
  expect([...(await gw.statuses('/', [REFERENCE, ''].map(withKey))), (await gw.request('/2')).status]).toEqual([
    401, 401, 503,
  ]);
  vault.secrets['apps/ada'] = { key: 's3cret', path: '/hidden' };
  await expect.poll(async () => (await gw.request('/2')).json.url).toBe('/hidden');
  await expect.poll(() => gw.statuses('/', [withKey('s3cret')])).toEqual([200]);
});

test('saving the manager reads its secrets again: an outage keeps a value, a refusal drops it', async () => {
  await using vault = await startVault({ 'apps/ada': { key: 'old' } });
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, guarded);
  await gw.admin.put('/consumers/ada', keyed(REFERENCE));
  const afterSaving = async (change = {}) => {
    await gw.admin.put('/secrets/vault/1', { ...vault.manager, ...change });
    return gw.statuses('/', ['old', 'new'].map(withKey));
  };
  expect(await afterSaving()).toEqual([200, 401]);
  Object.assign(vault, { sealed: true, secrets: { 'apps/ada': { key: 'new' } } });
  expect(await afterSaving()).toEqual([200, 401]);
  vault.sealed = false;
  expect(await afterSaving()).toEqual([401, 200]);
  expect(await afterSaving({ token: 'revoked' })).toEqual([401, 401]);
});

test.skipIf(lacks('openssl'))('a certificate can come from Vault; while it cannot, no wildcard stands in', async () => {
  await using vault = await startVault({ tls: certificate('from-vault') });
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  await gw.admin.put('/ssls/wild', { sni: '*.example', ...certificate('wild') });
  await gw.admin.put('/ssls/1', {
    sni: 'a.example',
    cert: '$secret://vault/1/tls/cert',
    key: '$secret://vault/1/tls/key',
  });
  await expect(gw.requestTls('a.example', '/')).rejects.toThrow();
  await gw.admin.put('/secrets/vault/1', vault.manager);
  expect((await gw.requestTls('a.example', '/')).certificateName).toBe('from-vault');
});

test('a value is plain text, and no message quotes it', async () => {
  await using vault = await startVault({ 'apps/ada': { key: 'pa$Sw0rd(tail' } });
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  await gw.admin.put('/secrets/vault/1', vault.manager);
  const put = (plugins) => gw.admin.tryPut('/routes/1', { uri: '/*', upstream: upstream.config, plugins });
  const replies = [
    await put({ 'limit-count': { count: 1, time_window: 1, key: REFERENCE } }),
    await put({ 'proxy-rewrite': { regex_uri: [REFERENCE, '/'] } }),
    await put({ 'proxy-rewrite': { headers: { token: REFERENCE } } }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 400, 200]);
  expect(replies.map(({ text }) => text) + gw.log()).not.toContain('Sw0rd');
  expect((await gw.request('/')).json.headers.token).toBe('pa$Sw0rd(tail');
});

test('a refresh that hangs holds up no change, and cannot undo one', async () => {
  await using vault = await startVault({});
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, guarded);
  await gw.admin.put('/secrets/vault/1', vault.manager);
  await gw.admin.put('/consumers/ada', keyed(REFERENCE));
  vault.silent = true;
  await expect.poll(() => vault.namespaces).toHaveLength(2);
  Object.assign(vault, { silent: false, secrets: { 'apps/ada': { key: 'k' } } });
  await gw.admin.put('/consumers/ada', keyed(REFERENCE));
  expect(vault.held()).toBe(1);
  await expect.poll(vault.held).toBe(0);
  expect(await gw.statuses('/', [withKey('k')])).toEqual([200]);
});

test('once Vault has hung, changes do not wait for it, and their secrets follow when it is back', async () => {
  await using vault = await startVault({ 'apps/ada': { key: 'a' }, bob: { key: 'b' } });
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, guarded);
  await gw.admin.put('/secrets/vault/1', vault.manager);
  await gw.admin.put('/consumers/ada', keyed(REFERENCE));
  vault.silent = true;
  for (let saves = 0; saves < 5; saves++) await gw.admin.put('/consumers/ada', keyed(REFERENCE));
  const { json } = await gw.admin.put('/consumers/bob', keyed('$secret://vault/1/bob/key'));
  expect(json.warnings).toEqual([expect.stringContaining('no answer within')]);
  // The first read, the one that hung, and at most one refresh of each secret.
  expect(vault.namespaces.length).toBeLessThanOrEqual(4);
  expect(await gw.statuses('/', ['a', 'b'].map(withKey))).toEqual([200, 401]);
  vault.silent = false;
  await expect.poll(() => gw.statuses('/', [withKey('b')]), { timeout: 15_000 }).toEqual([200]);
});
