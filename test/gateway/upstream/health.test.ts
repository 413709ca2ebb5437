import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { answerers, startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, startEcho, startHttp, startScripted } from '../../support/upstreams.ts';

/** Answers probes with `health` and everything else with `status`. */
async function startNode(name) {
  const node = { health: 200, status: 200, probes: [] };
  const server = await startHttp(async (request, response) => {
    const isProbe = request.url === '/health';
    const { method, headers } = request;
    if (isProbe) node.probes.push({ method, headers, body: Buffer.concat(await request.toArray()).toString() });
    response.writeHead(isProbe ? node.health : node.status).end(JSON.stringify({ name }));
  });
  return Object.assign(node, server, { [Symbol.asyncDispose]: server.close });
}

const QUICK = {
  http_path: '/health',
  healthy: { successes: 1 },
  unhealthy: { http_failures: 1, tcp_failures: 1, timeouts: 1 },
};
const checked = (addresses, checks) => ({
  config: { nodes: Object.fromEntries(addresses.map((address) => [address, 1])), retries: 0, checks },
});
const nodesOf = async (gw) => (await gw.control('/v1/healthcheck/routes/1')).json.nodes;
const statusesOf = async (gw) => (await nodesOf(gw)).map(({ status }) => status);

test('a node that fails its probes leaves, stays out through an unrelated change, and comes back', async () => {
  await using a = await startNode('a');
  await using b = await startNode('b');
  const active = {
    ...QUICK,
    host: 'probe.example',
    http_method: 'POST',
    http_req_body: 'ping',
    req_headers: ['X-Probe: 1'],
  };
  await using gw = await startProxyTo(checked([a.address, b.address], { active }));
  b.health = 503;
  await expect.poll(() => statusesOf(gw)).toEqual(['healthy', 'unhealthy']);
  expect(b.probes[0]).toMatchObject({
    method: 'POST',
    body: 'ping',
    headers: { host: 'probe.example', 'x-probe': '1' },
  });
  await gw.admin.patch('/routes/1', { desc: 'changed', upstream: { timeout: { read: 5 }, nodes: { [a.address]: 2 } } });
  expect(await answerers(gw, 6)).toBe('aaaaaa');
  b.health = 200;
  await expect.poll(() => answerers(gw, 3)).toContain('b');
  expect(gw.log()).toMatch(/now unhealthy upstream=routes\/1.*after=http_failure\n.*now healthy/);
});

test.each(['http', 'tcp'])('%s probes tell a refusal, a silence and a success apart', async (type) => {
  await using up = await startNode('a');
  await using silent = await startScripted(() => {});
  await using gw = await startProxyTo(
    checked([up.address, await closedAddress(), silent.address], { active: { ...QUICK, type, timeout: 0.5 } }),
  );
  await expect
    .poll(() => nodesOf(gw))
    .toMatchObject([
      { status: 'healthy' },
      { status: 'unhealthy', counter: { tcp_failure: 1 } },
      type === 'tcp' ? { status: 'healthy' } : { status: 'unhealthy', counter: { timeout_failure: 1 } },
    ]);
});

test.skipIf(lacks('openssl'))('https probes verify the certificate unless told not to', async () => {
  await using node = await startEcho('a', certificate('a.example'));
  await using gw = await startProxyTo(checked([node.address], { active: { ...QUICK, type: 'https' } }));
  await expect.poll(() => statusesOf(gw)).toEqual(['unhealthy']);
  await gw.admin.patch('/routes/1/upstream/checks/active/https_verify_certificate', 'false');
  await expect.poll(() => statusesOf(gw)).toEqual(['healthy']);
});

test('passive checks take a node out after a run of failures; with none left, all are tried', async () => {
  await using a = await startNode('a');
  await using b = await startNode('b');
  const active = { healthy: { interval: 999 }, unhealthy: { interval: 999 } };
  await using gw = await startProxyTo(
    checked([a.address, b.address], { active, passive: { unhealthy: { http_failures: 2 } } }),
  );
  for (const status of [500, 200, 500]) {
    b.status = status;
    await answerers(gw, 2);
  }
  expect(await statusesOf(gw)).toEqual(['healthy', 'mostly_healthy']);
  expect(await answerers(gw, 6)).toBe('abaaaa');
  a.status = 500;
  await answerers(gw, 2);
  expect(new Set(await answerers(gw, 4))).toEqual(new Set('ab'));
});

test('checks end with their upstream', async () => {
  await using a = await startNode('a');
  await using gw = await startProxyTo(checked([a.address], { active: QUICK }));
  expect((await gw.control('/v1/healthcheck')).json).toHaveLength(1);
  await gw.admin.delete('/routes/1');
  expect((await gw.control('/v1/healthcheck')).json).toEqual([]);
});
