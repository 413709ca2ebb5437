// The upstream pool's defaults in docs/configuration.md, at each and one past it.
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { stopClock, until } from '../../support/clock.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { flood, numbered } from '../../support/limits.ts';
import { listen } from '../../support/upstreams.ts';

const clock = await stopClock();
const LATE_MS = 100;

/** Answers once `together` requests wait. Unlike Node's server, it announces no idle time of its own. */
function startUpstream(together = 1) {
  const waiting = [];
  return listen(
    createServer({ noDelay: true }, (socket) =>
      socket
        .on('error', () => {})
        .on('data', () => {
          if (waiting.push(socket) < together) return;
          for (const each of waiting.splice(0)) each.write('HTTP/1.1 204 No Content\r\n\r\n');
        }),
    ),
  );
}

test.each([320, 321])('of %i connections to a node, 320 stay idle', async (count) => {
  await using upstream = await startUpstream(count);
  await using gw = await startProxyTo(upstream);
  await Promise.all(numbered(count, () => flood(gw, ['/'])));
  await clock.settle();
  expect([upstream.connections, upstream.sockets.size]).toEqual([count, 320]);
});

test('a connection carries 1,000 requests', async () => {
  await using upstream = await startUpstream();
  await using gw = await startProxyTo(upstream);
  const connectionsAfter = (count) => flood(gw, Array(count).fill('/')).then(() => upstream.connections);
  expect([await connectionsAfter(1000), await connectionsAfter(1)]).toEqual([1, 2]);
});

test('a connection stays idle for 60 s', async () => {
  await using upstream = await startUpstream();
  await using gw = await startProxyTo(upstream);
  await flood(gw, ['/']);
  await until(() => upstream.sockets.size === 1);
  await clock.expectAfter(60_000, () => upstream.sockets.size === 0, LATE_MS);
});
