import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nodeStatus } from '../../../gateway/plugins/observability/node-status.ts';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { tempFolder } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { adminClient, dial, send } from '../../support/http.ts';
import { entriesIn } from '../../support/log-servers.ts';

const STATUS_ROUTE = { uri: '/apisix/status', plugins: { 'public-api': {}, 'node-status': nodeStatus.example } };

test('counts requests and connections, behind public-api only', async () => {
  await using gw = await startGateway({ config: { apisix: { id: 'edge-1' } } });
  expect((await gw.request('/apisix/status')).status).toBe(404);
  await gw.admin.put('/routes/1', STATUS_ROUTE);
  const idle = await dial(gw.url);
  idle.write('PATCH /apisix/status HTTP/1.1\r\nHost: a\r\n\r\n');
  expect(await idle.until('\r\n\r\n')).toMatch(/^HTTP\/1.1 404/);
  expect((await gw.request('/apisix/status')).json).toEqual({
    id: 'edge-1',
    status: { total: '3', accepted: '3', handled: '3', active: '2', reading: '0', writing: '1', waiting: '1' },
  });
});

test("two workers give one status and one server info, and never mix file-logger's lines", async () => {
  const file = join(tempFolder(), 'all.log');
  await using gw = await spawnGateway({ home: tempFolder(), args: ['--workers', '2', '--admin-key', KEY] });
  const admin = adminClient(gw.adminUrl, KEY);
  const logger = { path: file, match: [[['uri', '==', '/']]], log_format: { pid: '$pid', body: '$request_body' } };
  await admin.put('/routes/1', STATUS_ROUTE);
  await admin.put('/global_rules/1', { plugins: { 'file-logger': logger } });
  await admin.put('/routes/2', { uri: '/', plugins: { mocking: { response_example: 'ok' } } });
  const body = 'x'.repeat(300_000);
  await Promise.all(Array.from({ length: 40 }, () => send(gw.proxyUrl, '/', { method: 'POST', body })));

  const { id, status } = (await send(gw.proxyUrl, '/apisix/status')).json;
  expect(status).toMatchObject({ total: '41', accepted: '41', writing: '1' });
  expect((await send(gw.controlUrl, '/v1/server_info')).json.id).toBe(id);
  expect(await gw.stop()).toBe(0);
  const entries = entriesIn(file);
  expect(entries.map((entry) => entry.body.length)).toEqual(Array(40).fill(body.length));
  expect(new Set(entries.map(({ pid }) => pid)).size).toBe(2);
});
