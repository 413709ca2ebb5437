import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { freePort } from '../../../scripts/free-port.js';
import { certificate } from '../../support/certificates.ts';
import { startRedis, startRedisCluster } from '../../support/daemons.ts';
import { tempFile } from '../../support/folders.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { listen, startEcho, startHttp } from '../../support/upstreams.ts';

const limited = (upstream, conf) =>
  startProxyTo(upstream, { plugins: { 'limit-count': { count: 30, time_window: 60, redis_timeout: 5000, ...conf } } });
const at = ({ port }) => ({ policy: 'redis', redis_host: '127.0.0.1', redis_port: port });
const statusOf = (gw) => async () => (await gw.request('/')).status;
const SLOW = { timeout: 30_000 };

/** How many of 100 concurrent requests, spread over two gateways, get through. */
async function admittedByTwo(conf) {
  await using upstream = await startEcho();
  await using a = await limited(upstream, conf);
  await using b = await limited(upstream, conf);
  const responses = await Promise.all(Array.from({ length: 100 }, (_, n) => [a, b][n % 2].request('/')));
  expect(new Set(responses.map(({ status }) => status))).toEqual(new Set([200, 503]));
  return upstream.requests.length;
}

describe.skipIf(lacks('redis-server'))('limits in Redis', () => {
  test.each(['fixed', 'sliding'])(
    'a %s quota is exact across gateways, in the right database, and its key expires',
    async (window_type) => {
      const redis = await startRedis('requirepass pa55');
      expect(await admittedByTwo({ ...at(redis), window_type, redis_password: 'pa55', redis_database: 3 })).toBe(30);
      const cli = (...args) => redis.cli('-a', 'pa55', '-n', 3, ...args);
      expect(Math.ceil(Number(await cli('TTL', await cli('KEYS', '*'))) / 60)).toBe(window_type === 'fixed' ? 1 : 2);
    },
  );

  test('the connection closes with the last rule, but not before a request has given its slot back', async () => {
    const redis = await startRedis();
    const waiting = [];
    await using upstream = await startHttp((_, response) => waiting.push(response));
    const conf = { conn: 5, burst: 0, default_conn_delay: 0.1, key: 'remote_addr', redis_timeout: 5000, ...at(redis) };
    await using gw = await startProxyTo(upstream, { plugins: { 'limit-conn': conf } });
    // redis-cli is a client too.
    const state = async () => [(await redis.cli('CLIENT', 'LIST')).split('\n').length - 1, await redis.cli('DBSIZE')];
    const response = gw.request('/');
    await expect.poll(() => waiting).toHaveLength(1);
    await gw.admin.delete('/routes/1');
    expect(await state()).toEqual([1, '1']);
    waiting[0].end();
    await response;
    await expect.poll(state).toEqual([0, '0']);
  });

  test('limit-req is exact across gateways, and its key expires', async () => {
    const redis = await startRedis();
    await using upstream = await startEcho();
    const plugins = {
      'limit-req': { rate: 0.01, burst: 4, key: 'remote_addr', nodelay: true, redis_timeout: 5000, ...at(redis) },
    };
    await using a = await startProxyTo(upstream, { plugins });
    await using b = await startProxyTo(upstream, { plugins });
    await Promise.all(Array.from({ length: 30 }, (_, n) => [a, b][n % 2].request('/')));
    expect(upstream.requests).toHaveLength(5);
    expect(Math.round((await redis.cli('TTL', await redis.cli('KEYS', '*'))) / 100)).toBe(5);
  });

  test("limit-conn's slot is shared, and comes back when its request ends or its gateway stops", async () => {
    const redis = await startRedis();
    const held = [];
    await using upstream = await startHttp(({ url }, response) =>
      url === '/hold' ? held.push(response) : response.end(),
    );
    const plugins = {
      'limit-conn': { conn: 1, burst: 0, default_conn_delay: 1, key_ttl: 100, redis_timeout: 5000, ...at(redis) },
    };
    await using a = await startProxyTo(upstream, { plugins });
    await using b = await startProxyTo(upstream, { plugins });
    for (const end of [() => held.pop().end(), () => a.close()]) {
      await expect.poll(() => redis.cli('KEYS', '*')).toBe('');
      a.request('/hold').catch(() => {});
      await expect.poll(() => held).toHaveLength(1);
      expect([await statusOf(b)(), Math.ceil((await redis.cli('TTL', await redis.cli('KEYS', '*'))) / 100)]).toEqual([
        503, 1,
      ]);
      await end();
      await expect.poll(statusOf(b)).toBe(200);
    }
  });

  test('a database that Redis lacks is an error, not database 0', async () => {
    await using upstream = await startEcho();
    await using gw = await limited(upstream, { ...at(await startRedis()), redis_database: 99 });
    await expect.poll(statusOf(gw)).toBe(500);
    expect(gw.log()).toContain('DB index is out of range');
  });

  test('the quota comes back with the next window', async () => {
    await using upstream = await startEcho();
    await using gw = await limited(upstream, { ...at(await startRedis()), count: 1, time_window: 1 });
    await expect.poll(statusOf(gw)).toBe(503);
    await expect.poll(statusOf(gw)).toBe(200);
  });

  test.each([
    ['kill', 'start', false, 500],
    ['kill', 'start', true, 200],
    ['pause', 'resume', false, 500],
  ])(
    'after %s and until %s, with allow_degradation %s, requests get %i',
    async (fail, recover, allow_degradation, status) => {
      const redis = await startRedis();
      await using upstream = await startEcho();
      await using gw = await limited(upstream, { ...at(redis), count: 1000, redis_timeout: 300, allow_degradation });
      const isCounted = async () => 'x-ratelimit-limit' in (await gw.request('/')).headers;
      await expect.poll(isCounted).toBe(true);
      await redis[fail]();
      expect(await gw.statuses('/', [{}, {}])).toEqual([status, status]);
      expect(gw.log()).toContain('cannot count a request');
      await redis[recover]();
      await expect.poll(isCounted).toBe(true);
    },
  );

  test('a wrong password is named in the log, and not repeated there', async () => {
    await using upstream = await startEcho();
    await using gw = await limited(upstream, { ...at(await startRedis('requirepass pa55')), redis_password: 's3cret' });
    expect([await statusOf(gw)(), gw.log().includes('WRONGPASS'), gw.log().includes('s3cret')]).toEqual([
      500,
      true,
      false,
    ]);
  });

  test.skipIf(lacks('openssl'))('TLS is verified on request', async () => {
    const { cert, key } = certificate('localhost');
    const port = await freePort();
    await startRedis(
      `tls-port ${port}\ntls-auth-clients no\ntls-cert-file ${tempFile('c', cert)}\ntls-key-file ${tempFile('k', key)}`,
    );
    await using upstream = await startEcho();
    await using lax = await limited(upstream, { ...at({ port }), redis_ssl: true });
    await using strict = await limited(upstream, { ...at({ port }), redis_ssl: true, redis_ssl_verify: true });
    expect([await statusOf(lax)(), await statusOf(strict)()]).toEqual([200, 500]);
  });

  test('with sync_interval, Redis is asked rarely and still learns the whole count', async () => {
    const redis = await startRedis();
    await using upstream = await startEcho();
    await using gw = await limited(upstream, { ...at(redis), sync_interval: 2 });
    await Promise.all(Array.from({ length: 50 }, () => gw.request('/')));
    await expect.poll(async () => redis.cli('HGET', await redis.cli('KEYS', '*'), 'count')).toBe('30');
    expect([
      upstream.requests.length,
      Number(/cmdstat_time:calls=(\d+)/.exec(await redis.cli('INFO', 'commandstats'))[1]) < 10,
    ]).toEqual([30, true]);
  });

  test('a cluster counts exactly, found through one of its nodes', async () => {
    const { nodes, addresses } = await startRedisCluster();
    expect(
      await admittedByTwo({ policy: 'redis-cluster', redis_cluster_name: 'c', redis_cluster_nodes: [addresses[0]] }),
    ).toBe(30);
    await using upstream = await startEcho();
    await using single = await limited(upstream, { ...at(nodes[0]), key: 'uri' });
    await Promise.all(Array.from({ length: 20 }, (_, n) => single.request(`/${n}`)));
    expect(single.log()).toContain('set `policy` to redis-cluster');
    await Promise.all(nodes.map((node) => node.kill()));
    await using gw = await limited(upstream, {
      policy: 'redis-cluster',
      redis_cluster_name: 'c',
      redis_cluster_nodes: addresses,
      redis_timeout: 300,
    });
    expect(await statusOf(gw)()).toBe(500);
  });

  test('Sentinel leads to the master, and to its successor', async () => {
    const master = await startRedis('repl-diskless-sync-delay 0');
    const replica = await startRedis(`replicaof 127.0.0.1 ${master.port}`);
    await expect.poll(() => replica.cli('INFO', 'replication'), SLOW).toContain('master_link_status:up');
    const watch = `sentinel monitor main 127.0.0.1 ${master.port} 1\nsentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 2000`;
    const sentinel = await startRedis(watch, ['--sentinel']);
    await using upstream = await startEcho();
    const redis_sentinels = [{ host: '127.0.0.1', port: sentinel.port }];
    await using gw = await limited(upstream, { policy: 'redis-sentinel', redis_sentinels, redis_master_name: 'main' });
    const remaining = async () => (await gw.request('/')).headers['x-ratelimit-remaining'];
    expect(await remaining()).toBe('29');
    await expect.poll(() => sentinel.cli('SENTINEL', 'replicas', 'main'), SLOW).toMatch(/master-link-status\nok/);
    await master.kill();
    await expect.poll(remaining, { ...SLOW, interval: 200 }).toBe('28');
  });

  test('counting outlasts a flush of the scripts, and follows an address to a new master', async () => {
    const [old, next] = [await startRedis(), await startRedis()];
    let master = old;
    await using front = await listen(
      createServer((socket) => pipeline(socket, connect(master.port, '127.0.0.1'), socket, () => {})),
    );
    await using upstream = await startEcho();
    await using gw = await limited(upstream, at({ port: Number(front.address.split(':')[1]) }));
    expect(await statusOf(gw)()).toBe(200);
    await old.cli('SCRIPT', 'FLUSH');
    expect((await gw.request('/')).headers['x-ratelimit-remaining']).toBe('28');
    master = next;
    await old.cli('REPLICAOF', '127.0.0.1', next.port);
    await expect.poll(statusOf(gw)).toBe(200);
    expect(await next.cli('KEYS', '*')).toContain('gw:');
  });
});
