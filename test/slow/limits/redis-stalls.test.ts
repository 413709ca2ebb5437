// What is left in a real Redis after it stalls or a gateway dies, in real time.

import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { keyValueStoreOver } from '../../../gateway/state/key-value-store.ts';
import { RedisClient } from '../../../gateway/state/redis/client.ts';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { startRedis, startRedisCluster } from '../../support/daemons.ts';
import { tempFolder } from '../../support/folders.ts';
import { KEY, startProxyTo } from '../../support/gateway.ts';
import { adminClient, dial, send } from '../../support/http.ts';
import { closedAtEnd, numbered } from '../../support/limits.ts';
import { lacks } from '../../support/programs.ts';
import { listen, startHttp, startScripted } from '../../support/upstreams.ts';

const WITHIN_30_S = { timeout: 30_000, interval: 250 };
const at = ({ port }) => ({ policy: 'redis', redis_host: '127.0.0.1', redis_port: port });
const inCluster = ({ addresses }) => ({
  policy: 'redis-cluster',
  redis_cluster_name: 'c',
  redis_cluster_nodes: addresses,
});
const slots = (conn, more) => ({ plugins: { 'limit-conn': { conn, burst: 0, default_conn_delay: 1, ...more } } });
const statusOf = (gw) => async () => (await gw.request('/')).status;
const together = (gw, count) => Promise.all(numbered(count, statusOf(gw)));
const onlyKey = (redis) => redis.cli('KEYS', '*');

/** It answers /hold when the test says so. */
async function startHolding() {
  const held = [];
  const server = await closedAtEnd(
    startHttp(({ url }, response) => (url === '/hold' ? held.push(response) : response.end())),
  );
  async function hold(url, count = 1) {
    const wanted = held.length + count;
    for (const _ of Array(count)) send(url, '/hold').catch(() => {});
    await expect.poll(() => held).toHaveLength(wanted);
  }
  return Object.assign(server, { held, hold });
}

const SERVERS = {
  async Redis() {
    const redis = await startRedis();
    return { nodes: [redis], conf: at(redis) };
  },
  async 'a cluster'() {
    const cluster = await startRedisCluster();
    return { nodes: cluster.nodes, conf: inCluster(cluster) };
  },
  async "Sentinel's master"() {
    const master = await startRedis();
    const { port } = await startRedis(`sentinel monitor main 127.0.0.1 ${master.port} 1`, ['--sentinel']);
    const redis_sentinels = [{ host: '127.0.0.1', port }];
    return { nodes: [master], conf: { policy: 'redis-sentinel', redis_sentinels, redis_master_name: 'main' } };
  },
};

describe.skipIf(lacks('redis-server'))('limits in Redis', () => {
  test.each(Object.keys(SERVERS))('after %s stalls for 7 s, only a request that lives has a slot', async (name) => {
    const { nodes, conf } = await SERVERS[name]();
    const upstream = await startHolding();
    await using gw = await startProxyTo(upstream, slots(5, conf));
    await expect.poll(statusOf(gw)).toBe(200);
    await upstream.hold(gw.url, 2);
    for (const node of nodes) node.pause();
    upstream.held.pop().end();
    const stall = sleep(7000);
    for (let second = 0; second < 6; second++) await Promise.all([together(gw, 3), sleep(1000)]);
    await stall;
    for (const node of nodes) node.resume();
    await expect.poll(() => together(gw, 4), WITHIN_30_S).toEqual([200, 200, 200, 200]);
    await sleep(1500);
    await upstream.hold(gw.url, 4);
    expect(await statusOf(gw)()).toBe(503);
  });

  test('the slots of a killed worker and of a killed gateway are free within 30 s, and a living one keeps its own', async () => {
    const redis = await startRedis();
    const upstream = await startHolding();
    const route = slots(3, at(redis));
    async function spawned() {
      const gw = await spawnGateway({ home: tempFolder(), args: ['--workers', '2', '--admin-key', KEY] });
      onTestFinished(() => gw.stop('SIGKILL'));
      const admin = adminClient(gw.adminUrl, KEY);
      await admin.put('/routes/1', { uri: '/*', upstream: upstream.config, ...route });
      return { ...gw, workers: (await admin.gw('/status')).json.workers };
    }
    const [whole, partly] = [await spawned(), await spawned()];
    await using gw = await startProxyTo(upstream, route);
    await upstream.hold(gw.url);
    await sleep(1000);
    for (const { proxyUrl } of [whole, partly]) await upstream.hold(proxyUrl);
    for (const pid of [whole.pid, ...partly.workers]) process.kill(pid, 'SIGKILL');
    expect(await statusOf(gw)()).toBe(503);
    await expect.poll(() => together(gw, 2), WITHIN_30_S).toEqual([200, 200]);
    await upstream.hold(gw.url, 2);
    expect(await statusOf(gw)()).toBe(503);
  });

  test('a WebSocket keeps its slot beyond key_ttl, and after Redis has lost it', async () => {
    const redis = await startRedis();
    const upgrade = 'Connection: Upgrade\r\nUpgrade: websocket\r\n\r\n';
    await using upstream = await startScripted(({ socket, received }) =>
      received.includes('websocket')
        ? socket.write(`HTTP/1.1 101 Switching Protocols\r\n${upgrade}`)
        : socket.end('HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\n\r\n'),
    );
    await using gw = await startProxyTo(upstream, {
      enable_websocket: true,
      ...slots(1, { ...at(redis), key_ttl: 2 }),
    });
    const client = await dial(gw.url);
    client.socket.write(`GET / HTTP/1.1\r\nHost: a\r\n${upgrade}`);
    await client.until('101');
    await sleep(3000);
    expect(await statusOf(gw)()).toBe(503);
    await redis.cli('FLUSHALL');
    await expect.poll(() => onlyKey(redis)).not.toBe('');
    expect(await statusOf(gw)()).toBe(503);
    client.socket.destroy();
    await expect.poll(statusOf(gw)).toBe(200);
  });

  test('a slot whose answer was lost is given back, well before its lease ends', async () => {
    const redis = await startRedis();
    let isDeaf = false;
    await using front = await listen(
      createServer((client) => {
        const server = connect(redis.port, '127.0.0.1').on('error', () => {});
        client.on('error', () => {}).pipe(server);
        server.on('data', (data) => (isDeaf ? client.destroy() : client.write(data)));
      }),
    );
    await using gw = await startProxyTo(await startHolding(), slots(1, at(front)));
    expect(await statusOf(gw)()).toBe(200);
    await expect.poll(() => onlyKey(redis)).toBe('');
    await sleep(100);
    isDeaf = true;
    expect([await statusOf(gw)(), await redis.cli('ZCARD', await onlyKey(redis))]).toEqual([500, '1']);
    await sleep(1500);
    isDeaf = false;
    await expect.poll(statusOf(gw)).toBe(200);
  });

  test('the slot of a gateway from before leases counts, and keeps its hour', async () => {
    const redis = await startRedis();
    const upstream = await startHolding();
    await using gw = await startProxyTo(upstream, slots(2, at(redis)));
    await upstream.hold(gw.url);
    const key = await onlyKey(redis);
    await redis.cli('ZADD', key, Date.now() + 3_600_000, 'older');
    await redis.cli('PEXPIRE', key, 3_600_000);
    expect(await statusOf(gw)()).toBe(503);
    upstream.held.pop().end();
    await expect.poll(statusOf(gw)).toBe(200);
    expect(Number(await redis.cli('TTL', key))).toBeGreaterThan(3500);
  });

  test("slots follow a cluster's master that hangs to its successor", async () => {
    const cluster = await startRedisCluster(
      1,
      'cluster-node-timeout 2000\nrepl-diskless-sync-delay 0\nrepl-ping-replica-period 1',
    );
    const upstream = await startHolding();
    await using gw = await startProxyTo(upstream, slots(1, inCluster(cluster)));
    await upstream.hold(gw.url);
    const holders = async () => {
      const keys = await Promise.all(cluster.nodes.map(onlyKey));
      return cluster.nodes.filter((_, index) => keys[index] !== '');
    };
    await expect.poll(holders, WITHIN_30_S).toHaveLength(2);
    (await holders())[0].pause();
    await expect.poll(statusOf(gw), WITHIN_30_S).toBe(503);
    upstream.held.pop().end();
    await expect.poll(statusOf(gw)).toBe(200);
  });

  test.each([
    ['limit-count', { count: 4, time_window: 3600 }],
    ['limit-req', { rate: 0.001, burst: 3, nodelay: true, key: 'remote_addr' }],
  ])('%s does not charge for requests that it failed during a stall', async (plugin, conf) => {
    const redis = await startRedis();
    await using gw = await startProxyTo(await startHolding(), { plugins: { [plugin]: { ...conf, ...at(redis) } } });
    expect(await statusOf(gw)()).toBe(200);
    redis.pause();
    expect(await together(gw, 5)).toEqual([500, 500, 500, 500, 500]);
    await sleep(100);
    redis.resume();
    expect(await gw.statuses('/', [{}, {}, {}, {}])).toEqual([200, 200, 200, 503]);
  });

  test('what was counted between syncs is reported once after an outage, even on an idle connection', async () => {
    const redis = await startRedis('appendonly yes\nappendfsync always');
    const conf = { count: 99, time_window: 3600, sync_interval: 2, redis_keepalive_timeout: 1000, ...at(redis) };
    await using gw = await startProxyTo(await startHolding(), { plugins: { 'limit-count': conf } });
    await together(gw, 10);
    await redis.kill();
    await sleep(5000);
    await redis.start();
    const count = async () => redis.cli('HGET', await onlyKey(redis), 'count');
    await expect.poll(count).toBe('10');
    await sleep(2500);
    expect(await count()).toBe('10');
  });

  test('a lock that timed out is not taken later', async () => {
    const redis = await startRedis();
    const times = { connectTimeoutMs: 500, commandTimeoutMs: 500, idleMs: 60_000 };
    const client = new RedisClient({
      ...times,
      type: 'single',
      address: { host: '127.0.0.1', port: redis.port },
      database: 0,
    });
    onTestFinished(() => client.close());
    const keyValues = keyValueStoreOver('s', (call) => client.keyValue(call));
    const lock = (key) => keyValues.set(key, 'mine', 60_000, 'new');
    expect([await lock('a'), await lock('a')]).toEqual([true, false]);
    redis.pause();
    await expect(lock('b')).rejects.toThrow('Redis');
    await sleep(100);
    redis.resume();
    expect(await lock('b')).toBe(true);
  });

  test.each([
    ['limit-count', { count: 1, time_window: 2 }, (key, time) => ['HSET', key, 'start', time]],
    ['limit-req', { rate: 0.5, burst: 0, key: 'remote_addr' }, (key, time) => ['HSET', key, 'last', time]],
  ])("%s recovers from what was written while Redis's clock was years ahead", async (plugin, conf, write) => {
    const redis = await startRedis();
    await using gw = await startProxyTo(await startHolding(), { plugins: { [plugin]: { ...conf, ...at(redis) } } });
    await gw.request('/');
    const [key, ahead] = [await onlyKey(redis), Date.now() + 7e10];
    await redis.cli('PEXPIREAT', key, ahead);
    await redis.cli(...write(key, ahead));
    expect(await statusOf(gw)()).toBe(503);
    await expect.poll(statusOf(gw)).toBe(200);
  });
});
