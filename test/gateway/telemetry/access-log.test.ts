import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const ODD = { headers: { 'user-agent': 'a"b\xc3\xa9\\' } };

async function logged(options, path = join(tempFolder(), 'access.log')) {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, options(path));
  await gw.request('/a?apikey=hush&b=1', ODD);
  await gw.close();
  return readFileSync(path, 'utf8');
}

test('a text line escapes what the client sent, and masks its key', async () => {
  expect(await logged((accessLog) => ({ accessLog }))).toMatch(
    /^127.0.0.1 - - \[.+\] \S+ "GET \/a\?apikey=\*{8}&b=1 HTTP\/1.1" 200 \d+ \d\.\d{3} "-" "a\\x22b\\xC3\\xA9\\x5C" \S+ 200 \S+ 1\n$/,
  );
});

test('a JSON line has numbers as numbers', async () => {
  const line = await logged((accessLog) => ({ accessLog, accessLogFormat: 'json' }));
  expect(JSON.parse(line)).toMatchObject({
    uri: '/a?apikey=********&b=1',
    status: 200,
    route: '1',
    total_ms: expect.any(Number),
  });
});

test("APISIX's settings give a format of one's own", async () => {
  const http = {
    access_log_format: '{"agent": "$http_user_agent", "args": "$args", "no": "$http_no"}',
    access_log_format_escape: 'json',
  };
  const line = await logged((access_log) => ({ config: { nginx_config: { http: { access_log, ...http } } } }));
  expect(JSON.parse(line)).toEqual({ agent: 'a"bé\\', args: 'apikey=********&b=1', no: '' });
});

test('it follows a rotation, and is off by default', async () => {
  const accessLog = join(tempFolder(), 'access.log');
  await using gw = await startGateway({ accessLog });
  await gw.request('/first');
  await expect.poll(() => readFileSync(accessLog, 'utf8')).toContain('/first');
  renameSync(accessLog, `${accessLog}.1`);
  await gw.request('/second');
  await gw.close();
  expect(readFileSync(accessLog, 'utf8')).toMatch(/^[^\n]+\/second[^\n]+\n$/);

  const configFile = tempFile('config.yaml', stringify({ nginx_config: { http: { access_log_format: '$uri' } } }));
  await using quiet = await startGateway({ configFile });
  await quiet.request('/');
  await quiet.close();
  expect(readdirSync(dirname(configFile))).toEqual(['config.yaml']);
});

test('a file that cannot be written stops the start if a flag names it, and not if config.yaml does', async () => {
  const path = join(tempFile('plain', ''), 'access.log');
  await expect(startGateway({ accessLog: path })).rejects.toThrow('Cannot write the access log');
  await using gw = await startGateway({ config: { nginx_config: { http: { access_log: path } } } });
  expect(gw.log()).toContain('There will be none');
});
