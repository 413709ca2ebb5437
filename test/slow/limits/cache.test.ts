// The memory that docs/caching.md allows a zone besides its entries.
import files from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cacheStatuses, STRATEGIES, startOrigin } from '../../support/cache.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { KIB, MIB } from '../../support/limits.ts';
import { startHttp } from '../../support/upstreams.ts';

test.each([
  [MIB, 'HIT'],
  [MIB + 1, 'MISS'],
])('with %i bytes of bodies arriving for a memory zone of 1 MiB, the last is a %s next time', async (total, status) => {
  const UNFINISHED = 400 * KIB;
  await using origin = await startHttp(({ url }, response) => {
    if (url === '/last') response.end(Buffer.alloc(total - 2 * UNFINISHED));
    else response.writeHead(200, { 'content-length': UNFINISHED + 1 }).write('!'.padStart(UNFINISHED));
  });
  const config = { apisix: { proxy_cache: { zones: [{ name: 'memory_cache', memory_size: '1m' }] } } };
  await using gw = await startProxyTo(origin, { plugins: { 'proxy-cache': STRATEGIES.memory } }, { config });
  for (const path of ['/a', '/b']) {
    const client = await dial(gw.url);
    client.write(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`);
    await client.until('!');
  }
  expect(await cacheStatuses(gw, '/last')).toBe(`MISS ${status}`);
});

// A copy takes under 2 KiB more than its body.
test.each([
  [64, 0],
  [65, 65],
])(
  '%i entries of 126 KiB on disk, against 8 MiB for copies, have %i files opened each round',
  async (count, opened) => {
    await using origin = await startOrigin();
    const config = { apisix: { proxy_cache: { cache_ttl: '1h' } } };
    await using gw = await startProxyTo(origin, { plugins: { 'proxy-cache': {} } }, { config });
    const opening = vi.spyOn(files, 'open');
    syncBuiltinESMExports();
    onTestFinished(() => vi.useRealTimers() && opening.mockRestore());
    async function round(status) {
      opening.mockClear();
      for (let entry = 0; entry < count; entry++)
        expect(await cacheStatuses(gw, `/${entry}?size=${126 * KIB}`, [{}])).toBe(status);
      return opening.mock.calls.length;
    }
    await round('MISS');
    // A file that was only just written is not copied.
    vi.setSystemTime(Date.now() + 5000);
    expect([await round('HIT'), await round('HIT')]).toEqual([count, opened]);
  },
);
