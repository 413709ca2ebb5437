import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { runGw } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { KEY, keyed, startGateway, startProxyTo, withKey } from '../support/gateway.ts';
import { startEcho, startHttp } from '../support/upstreams.ts';

const at = ({ adminUrl }) => ({ GW_ADMIN_URL: adminUrl, GW_ADMIN_KEY: KEY });

test('explain prints its sections, or JSON, and shows a control character without obeying it', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { name: 'a\x1b[2Jb', plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('k'));
  const { stdout } = await runGw(['explain', 'get', '/a', '-H', 'apikey: k'], at(gw));
  expect(stdout).toMatch(
    /Route +1 \("a\\u001b\[2Jb".*Consumer +ada.*key-auth +from route 1 +identifies ada.*goes to the upstream/s,
  );
  expect(JSON.parse((await runGw(['explain', '/a', '-o', 'json'], at(gw))).stdout).outcome).toMatchObject({
    status: 401,
    plugin: 'key-auth',
  });
  expect(await runGw(['explain', 'GET'], at(gw))).toMatchObject({ code: 2 });
});

test('a tap is recorded, and replayed against a rules file', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const tap = spawn(process.execPath, [GW, 'tap', '-n', '2', '-o', 'json'], { env: { ...process.env, ...at(gw) } });
  await once(tap.stderr, 'data');
  await gw.request('/a');
  await gw.request('/b');
  const recorded = await text(tap.stdout);
  const rules = tempFile('apisix.yaml', 'routes: [{ id: new, uri: /b, plugins: { redirect: { uri: /c } } }]');
  const replay = (content, ...more) => runGw(['replay', tempFile('tap.jsonl', content), '-f', rules, ...more], at(gw));
  expect(await replay(`${recorded}{"type":"req`, '--exit-code')).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/\/b\n +route +1 -> new.*1 of 2 requests would change/s),
    stderr: expect.stringContaining('cut short'),
  });
  expect(await replay('10:00 200 GET /a\n')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/tap.jsonl:1:1: .*gw tap -o json/),
  });
});

test('undo needs --yes in a pipe, and history shows both changes', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/consumer_groups/gold', { plugins: {}, desc: 'first' });
  expect(await runGw(['undo'], at(gw))).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(await runGw(['undo', '--yes'], at(gw))).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('- consumer group gold'),
  });
  expect((await runGw(['history', 'group', 'gold'], at(gw))).stdout).toMatch(
    /^revision 2 .* by admin, undoing revision 1\n.*revision 1 .*\+ desc: "first"/s,
  );
});

test('doctor gives fixes, and usage a CSV that a spreadsheet will not run', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/-A1', keyed('k'));
  await gw.request('/', withKey('k'));
  expect((await runGw(['usage', '--since', '2d', '--total', '-o', 'csv'], at(gw))).stdout).toMatch(
    /^consumer,requests,bytes_in,bytes_out,status_4xx,status_5xx\n'-A1,1,\d+,\d+,0,0\n$/,
  );
  expect(await runGw(['usage', '--since', '2026-02-31'], at(gw))).toMatchObject({ code: 2 });
  expect(await runGw(['doctor', '--exit-code'], at(gw))).toMatchObject({ code: 0, stdout: '' });
  await gw.admin.put('/routes/2', { uri: '/*', upstream: upstream.config });
  expect(await runGw(['doctor', '--exit-code'], at(gw))).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/never match.*fix: /s),
  });
});

test.each(['doctor', 'tap'])('against APISIX, %s says in one line that it needs gw', async (command) => {
  await using apisix = await startHttp((_request, response) =>
    response.writeHead(404, { server: 'APISIX/3.18.0' }).end('<html>'),
  );
  expect(await runGw([command], at({ adminUrl: `http://${apisix.address}` }))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: Only gw offers this.*APISIX\/3.18.0\.\n$/),
  });
});
