// Each timeout, through its setting: the connection is open until then, and closed after.
import { expect, test } from 'vitest';
import { startProxyTo } from '../support/gateway.ts';
import { dial } from '../support/http.ts';
import { startEcho } from '../support/upstreams.ts';

const LIMIT_MS = 300;
const GET = 'GET / HTTP/1.1\r\nHost: a\r\n';

test.each([
  ['client_header_timeout', GET, /^HTTP\/1.1 408/],
  ['client_body_timeout', `${GET}Content-Length: 9\r\n\r\nhalf`, /^HTTP\/1.1 408/],
  ['keepalive_timeout', `${GET}\r\n`, /^HTTP\/1.1 200/],
])('%s waits out its whole time, and then closes', async (setting, sent, answer) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(
    upstream,
    {},
    { config: { nginx_config: { http: { [setting]: `${LIMIT_MS}ms` } } } },
  );
  const start = performance.now();
  const client = await dial(gw.url);
  client.write(sent);
  expect(await client.untilClosed()).toMatch(answer);
  // A busy machine can only add to this. The default is a minute.
  expect(performance.now() - start).toSatisfy((waited) => waited >= LIMIT_MS && waited < 30_000);
});
