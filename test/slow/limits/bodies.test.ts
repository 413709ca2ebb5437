// The sizes that take many megabytes to reach, at each and one past it.
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { cliFor } from '../../support/cli.ts';
import { tempFile } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';
import {
  ANSWERING,
  closedAtEnd,
  FORM,
  MIB,
  padded,
  posting,
  serving,
  statusOf,
  testPairs,
} from '../../support/limits.ts';
import { openTap } from '../../support/telemetry.ts';
import { listen } from '../../support/upstreams.ts';

const CALLERS = [
  ['aws-lambda', 503, (uri) => ({ function_uri: uri })],
  ['azure-functions', 503, (uri) => ({ function_uri: uri })],
  ['pipeline-request', 500, (url) => ({ nodes: [{ url }] })],
];
const SPEC = JSON.stringify({ openapi: '3.1.0', info: { title: 'a', version: '1' }, paths: { '/': { get: {} } } });
const zeros = (size) => posting('a/b', Buffer.alloc(size));

testPairs([
  {
    what: 'a body for post_arg',
    limit: 64 * MIB,
    outcomes: [204, 404],
    attempt: (gw, size) =>
      statusOf(gw, { vars: [['post_arg_a', '==', '1']], plugins: ANSWERING }, posting(FORM, padded('a=1&b=%', size))),
  },
  {
    what: 'a body that is validated',
    limit: 64 * MIB,
    outcomes: [204, 400],
    attempt(gw, size) {
      const plugins = {
        'request-validation': { body_schema: {} },
        mocking: { response_status: 204, response_example: '' },
      };
      return statusOf(gw, { plugins }, posting('application/json', '{}'.padEnd(size)));
    },
  },
  {
    what: 'a document at spec_url',
    limit: 16 * MIB,
    outcomes: [200, 500],
    attempt: async (gw, size) =>
      statusOf(gw, { plugins: { 'oas-validator': { spec_url: await serving(SPEC.padEnd(size)) } } }),
  },
  ...CALLERS.flatMap(([plugin, failure, confFor]) => [
    {
      what: `a request for ${plugin}`,
      limit: 64 * MIB,
      outcomes: [200, 413],
      attempt: async (gw, size) => statusOf(gw, { plugins: { [plugin]: confFor(await serving('')) } }, zeros(size)),
    },
    {
      what: `an answer to ${plugin}`,
      limit: 64 * MIB,
      outcomes: [200, failure],
      attempt: async (gw, size) => statusOf(gw, { plugins: { [plugin]: confFor(await serving(Buffer.alloc(size))) } }),
    },
  ]),
  {
    what: 'the bodies that wait for a mirror',
    limit: 32 * MIB,
    outcomes: ['kept', 'dropped'],
    async attempt(gw, size) {
      // Its handshake never ends, so the system's buffers take none of the body.
      const mirror = await closedAtEnd(listen(createServer((socket) => socket.on('error', () => {}))));
      const plugins = { 'proxy-mirror': { host: `https://${mirror.address}` } };
      const upstream = { nodes: { [new URL(await serving('')).host]: 1 } };
      for (const part of [MIB, size - MIB]) expect(await statusOf(gw, { plugins, upstream }, zeros(part))).toBe(200);
      return gw.log().includes('32 MiB are waiting') ? 'dropped' : 'kept';
    },
  },
  ...Object.entries({ apply: { edits: [] }, replay: { requests: [], rules: [] } }).map(([path, value]) => ({
    what: `a body for /gw/${path}`,
    limit: 64 * MIB,
    outcomes: [200, 413],
    async attempt({ adminUrl }, size) {
      const body = JSON.stringify(value).padEnd(size);
      return (await send(adminUrl, `/gw/${path}`, { method: 'POST', headers: { 'x-api-key': KEY }, body })).status;
    },
  })),
]);

test('a recording may have 48 MiB', async () => {
  await using gw = await startGateway();
  const { events } = await openTap(gw);
  await gw.request('/');
  await expect.poll(() => events).toHaveLength(1);
  const rules = tempFile('rules.yaml', 'routes: [{ id: 1, uri: /other, upstream: { nodes: { "127.0.0.1:1": 1 } } }]');
  const replay = (size) =>
    cliFor(gw)('replay', tempFile('taped.jsonl', JSON.stringify(events[0]).padEnd(size)), '-f', rules);
  expect((await replay(48 * MIB)).stdout).toContain('0 of 1 request');
  expect((await replay(48 * MIB + 1)).stderr).toContain('over the limit of 48 MiB');
});
