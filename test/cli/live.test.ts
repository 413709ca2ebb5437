import { expect, test } from 'vitest';
import { startApisix } from '../support/apisix.ts';
import { cliFor, startGw } from '../support/cli.ts';
import { keyed, startGateway } from '../support/gateway.ts';
import { closedAddress } from '../support/upstreams.ts';

const eventually = (read) => expect.poll(read, { timeout: 30_000 });

test('tap, failures, describe and logs all say why a request failed', async () => {
  await using gateway = await startGateway();
  const [gw, node] = [cliFor(gateway), await closedAddress()];
  await gateway.admin.put('/upstreams/pay', { nodes: { [node]: 1 } });
  await gateway.admin.put('/routes/1', { uri: '/pay', upstream_id: 'pay' });
  const [plain, verbose, log] = ['tap -n 1', 'tap -v -n 1', 'logs -f -o json'].map((line) => startGw(gateway, line));
  await eventually(() => [plain.stderr, verbose.stderr]).toEqual(Array(2).fill(expect.stringContaining('Tapping')));
  await gateway.request('/pay');
  await gateway.request('/nothing');
  await gateway.statuses('/pay', Array(9).fill({}));

  const [failures, upstream, errors] = await Promise.all([
    gw('failures --status 5xx --exit-code'),
    gw('upstream describe pay -o json'),
    gw('logs --level error'),
    plain.exited,
    verbose.exited,
  ]);
  const cause = `connection refused by ${node}`;
  expect(plain.stdout).toMatch(new RegExp(`^\\S+ 502 .* GET /pay  route=1 .* cause="${cause}" next=".+"\n$`));
  expect(verbose.stdout).toMatch(/\n +cause: .*\n +try 1: .*connection refused\n +time: +plugins .*\n +next: .+\n$/);
  expect(failures).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/^502 route 1: 10 requests.*\n.*GET \/pay\n/),
  });
  expect(failures.stdout).toContain(cause);
  expect(failures.stdout).not.toContain('404');
  expect(JSON.parse(upstream.stdout)).toMatchObject({
    traffic: { hour: { requests: 10, status_5xx: 10 } },
    failures: [{ request: { cause: { kind: 'refused' } } }],
    findings: expect.arrayContaining([expect.objectContaining({ code: 'failing-route' })]),
  });
  expect(errors.stdout).toMatch(/^\S+Z error .*ECONNREFUSED/m);

  await eventually(() => log.stdout).toMatch(/^\{"type":"line".*ECONNREFUSED/m);
  await gateway.close();
  expect([await log.exited, log.stderr]).toEqual([1, expect.stringContaining('has stopped')]);
});

test('in a pipe, list --watch prints the objects that match, and then each change to them', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/consumers/ada', keyed('hush', { labels: { env: 'prod' } }));
  const watch = startGw(gateway, 'consumer list --watch -l env=prod -o json');
  const events = () => (watch.stdout.match(/.+\n/g) ?? []).map(JSON.parse).map(({ event, id }) => `${event} ${id}`);
  await eventually(events).toEqual(['added ada']);
  await gateway.admin.put('/consumers/bob', {});
  await gateway.admin.put('/consumers/ada', { desc: 'new', labels: { env: 'prod' } });
  await eventually(events).toHaveLength(2);
  await gateway.admin.put('/consumers/ada', {});
  await eventually(events).toEqual(['added ada', 'changed ada', 'removed ada']);
  expect([await watch.interrupt(), watch.stdout.includes('hush')]).toEqual([0, false]);
});

test('list --watch polls an APISIX', async () => {
  await using apisix = await startApisix();
  const watch = startGw(apisix, 'route list -w');
  await eventually(() => watch.stdout).toMatch(/^EVENT +ID .*\n$/);
  apisix.put('routes/1', { uri: '/a' });
  await eventually(() => watch.stdout).toMatch(/\nadded +1 +- +\/a /);
});
