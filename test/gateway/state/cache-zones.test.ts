import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { cacheStatuses, filesIn, STRATEGIES, startOrigin } from '../../support/cache.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY, keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { adminClient, dial, send } from '../../support/http.ts';
import { startHttp } from '../../support/upstreams.ts';

const withZones = (...zones) => ({ config: { apisix: { proxy_cache: { cache_ttl: '1h', zones } } } });
const startOnDisk = (origin, disk_path, disk_size = '1m') =>
  startProxyTo(
    origin,
    { plugins: { 'proxy-cache': { cache_key: ['$uri'] } } },
    withZones({ name: 'disk_cache_one', disk_path, disk_size }),
  );
const bytesIn = (folder) => filesIn(folder).reduce((sum, path) => sum + statSync(path).size, 0);
const onceEach = async (gw, names, query = '?size=300000') => {
  const seen = [];
  for (const name of names) seen.push(await cacheStatuses(gw, `/${name}${query}`, [{}]));
  return seen.join(' ');
};

/** A file of format 1, with the body `kept`. */
function writeEntry(folder, name, about) {
  const json = JSON.stringify({ name, about });
  const preamble = Buffer.concat([Buffer.from('GWCACHE\x01')], 22);
  preamble.writeUInt32BE(json.length, 8);
  preamble.writeUIntBE(4, 12, 6);
  preamble.writeUInt32BE(crc32(`${json}kept`), 18);
  const path = join(folder, name[31], name.slice(29, 31), name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, Buffer.concat([preamble, Buffer.from(`${json}kept`)]));
  return path;
}

test('a memory zone drops what was used least recently, and takes no body over half its size', async () => {
  await using origin = await startOrigin();
  const zone = withZones({ name: 'memory_cache', memory_size: '1m' });
  await using gw = await startProxyTo(origin, { plugins: { 'proxy-cache': STRATEGIES.memory } }, zone);
  expect(await onceEach(gw, 'abcadacb')).toBe('MISS MISS MISS HIT MISS HIT HIT MISS');
  expect(await cacheStatuses(gw, '/?size=600000&transfer-encoding=chunked')).toBe('MISS MISS');
  expect(await onceEach(gw, 'aee')).toBe('HIT MISS HIT');
});

test('a disk zone stays within its size, across restarts, and removes only its own files', async () => {
  await using origin = await startOrigin();
  const folder = tempFolder();
  {
    await using gw = await startOnDisk(origin, folder);
    expect(await onceEach(gw, 'abcadacb')).toBe('MISS MISS MISS HIT MISS HIT HIT MISS');
    expect(filesIn(folder).map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
    await Promise.all([...'efghijkl'].map((name) => gw.request(`/${name}?size=300000`)));
    await expect.poll(() => bytesIn(folder)).toBeLessThan(1 << 20);
    expect(await cacheStatuses(gw, '/huge?size=600000&transfer-encoding=chunked')).toBe('MISS MISS');
    await onceEach(gw, 'xyz');
  }
  const foreign = join(dirname(filesIn(folder)[0]), 'b7f54b2df7773722d382f4809d65029c');
  writeFileSync(`${filesIn(folder)[0]}.01.tmp`, 'left by a crash');
  writeFileSync(foreign, "nginx's");
  await using gw = await startOnDisk(origin, folder, '700k');
  expect(await onceEach(gw, 'z')).toBe('HIT');
  await expect.poll(() => filesIn(folder)).toHaveLength(3);
  expect(filesIn(folder)).toContain(foreign);
  expect(await gw.statuses('/z', [{ method: 'PURGE' }])).toEqual([200]);
  expect(filesIn(folder)).toHaveLength(2);
});

test('a file of format 1 is a hit, and a damaged one is a miss that gets replaced', async () => {
  await using origin = await startOrigin();
  const folder = tempFolder();
  await using gw = await startOnDisk(origin, folder);
  const name = '5f085e9b6e9a3a154224c949a91750f6-413cc67d3cded09af8e0665ed808986b';
  const about = { status: 200, reason: 'OK', headers: [['A', 'b']], bornAt: 0, expiresAt: 2 ** 45 };
  const path = writeEntry(folder, name, about);
  expect([filesIn(folder), await gw.request('/a')]).toMatchObject([[path], { text: 'kept', headers: { a: 'b' } }]);

  const flipped = (at) => (bytes) =>
    bytes.fill(bytes.at(at) ^ 1, (at + bytes.length) % bytes.length, ((at + bytes.length) % bytes.length) + 1);
  const damages = [
    () => '',
    (bytes) => bytes.subarray(0, -1),
    (bytes) => Buffer.concat([bytes, bytes]),
    ...[7, 9, 40, -1].map(flipped),
  ];
  for (const size of [10, 400_000]) {
    for (const damage of damages) {
      writeFileSync(path, damage(readFileSync(path)));
      expect(await cacheStatuses(gw, `/a?size=${size}`)).toBe('MISS HIT');
    }
  }
  expect(gw.log()).toBe('');

  // An older file is also kept in memory, which must not outlast it.
  await gw.request('/b');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 5000 });
  onTestFinished(() => vi.useRealTimers());
  expect(await cacheStatuses(gw, '/b', [{}, {}, { method: 'PURGE' }, {}])).toBe('HIT HIT  MISS');
});

test("a consumer's entry under the name that 0.1.0 gave it is a hit, until that consumer writes", async () => {
  await using origin = await startOrigin();
  const folder = tempFolder();
  await using gw = await startOnDisk(origin, folder);
  await gw.admin.patch('/routes/1', { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ann', keyed('ann', { username: 'ann' }));
  const name = 'b000d1d3ea84fb6c26a7cdd1d838ff6b-ebf5f811eb3c842ea69567a8247b0d9c';
  writeEntry(folder, name, { status: 200, reason: 'OK', headers: [], bornAt: 0, expiresAt: 2 ** 45 });
  expect((await gw.request('/a', withKey('ann'))).text).toBe('kept');
  await gw.request('/a', { ...withKey('ann'), method: 'PUT' });
  expect(await cacheStatuses(gw, '/a', [withKey('ann'), withKey('ann')])).toBe('MISS HIT');
});

test('a client that leaves leaves no file, and a folder that cannot be written fails no request', async () => {
  await using endless = await startHttp((_, response) => response.write(Buffer.alloc(300_000)));
  const folder = tempFolder();
  await using gw = await startOnDisk(endless, folder);
  const client = await dial(gw.url);
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await expect.poll(() => filesIn(folder), { interval: 5 }).toHaveLength(1);
  client.socket.resetAndDestroy();
  await expect.poll(() => filesIn(folder), { interval: 5 }).toEqual([]);

  await using origin = await startOrigin();
  await using blocked = await startOnDisk(origin, tempFile('file', ''));
  expect(await onceEach(blocked, 'aa')).toBe('MISS MISS');
  expect(blocked.log().match(/cannot use a cache zone.*disk_cache_one/g)).toHaveLength(1);
});

test.each([
  [[{ name: 'a' }, { name: 'a' }], 'have the name a'],
  [['a', 'b'].map((name) => ({ name, disk_path: 'x' })), 'have the disk_path'],
  [[{ name: '../a' }], 'name'],
  [[{ name: 'a', disk_size: 0 }], 'disk_size'],
  [[{ name: 'a', cache_levels: '3:1' }], 'cache_levels'],
])('refuses the zones %j', (zones, words) => expect(startGateway(withZones(...zones))).rejects.toThrow(words));

test('workers share the caches, their purges and the breakers', async () => {
  await using origin = await startOrigin();
  const home = tempFolder();
  await using spawned = await spawnGateway({ home, args: ['--workers', '2', '--admin-key', KEY] });
  const admin = adminClient(spawned.adminUrl, KEY);
  const request = (path, options) => send(spawned.proxyUrl, path, options);
  const setPlugins = (plugins) =>
    admin.put('/routes/1', {
      uri: '/*',
      upstream: origin.config,
      plugins: { 'response-rewrite': { headers: { pid: '$pid' } }, ...plugins },
    });
  /** What both workers answer. */
  const fromBoth = async (path, read) => {
    const seen = [];
    while (new Set(seen.map(({ headers }) => headers.pid)).size < 2)
      seen.push(...(await Promise.all([1, 2, 3, 4].map(() => request(path)))));
    return [...new Set(seen.map(read))];
  };
  for (const conf of Object.values(STRATEGIES)) {
    await setPlugins({ 'proxy-cache': conf });
    for (const method of ['PUT', 'PURGE', 'POST', 'PURGE']) {
      const { text, headers } = await request('/?vary=a&size=9');
      expect(headers['apisix-cache-status']).toBe('MISS');
      expect(await fromBoth('/?vary=a&size=9', (hit) => hit.text)).toEqual([text]);
      expect((await request('/?vary=a&size=9', { method })).status).toBe(200);
    }
  }
  await request('/kept');
  await setPlugins({ 'proxy-cache': {} });
  await request('/kept');
  expect(filesIn(join(home, 'data/cache/disk_cache_one'))).toHaveLength(1);

  await setPlugins({ 'api-breaker': { break_response_code: 599, unhealthy: { failures: 5 } } });
  for (const _ of [1, 2, 3, 4, 5]) expect((await request('/?status=500')).status).toBe(500);
  await expect.poll(async () => (await request('/?status=404')).status, { interval: 5 }).toBe(599);
  expect(await fromBoth('/', ({ status }) => status)).toEqual([599]);
});
