import { describe, expect, test } from 'vitest';
import { startEtcd } from '../../support/daemons.ts';
import { startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';

const nodesOf = async (gw) => (await gw.admin.gw('/cluster')).json.nodes;
const portsOf = async (gw) =>
  (await nodesOf(gw)).map(({ listeners }) => Number(listeners.http[0].split(':')[1])).sort();

describe.skipIf(lacks('etcd'))('the gateways on one etcd', () => {
  test('each lists them all, also with one id, and one that stops leaves at once', async () => {
    const etcd = await startEtcd();
    const options = { etcd: [etcd.url], config: { apisix: { id: 'same' } } };
    await using a = await startGateway(options);
    await using b = await startGateway(options);
    await etcd.withClient((client) => client.put('/apisix/gw/nodes/junk').value('not JSON').exec());
    await expect.poll(() => portsOf(a)).toEqual([a.portOf('http'), b.portOf('http')].sort());
    expect((await nodesOf(b)).filter(({ self }) => self)).toMatchObject([
      { id: 'same', faulty: 0, listeners: { http: [`127.0.0.1:${b.portOf('http')}`] } },
    ]);
    await b.close();
    expect(await portsOf(a)).toEqual([a.portOf('http')]);
    expect((await a.admin.gw('/history')).json.list).toEqual([]);
    await etcd.kill();
    expect((await a.admin.gw('/cluster')).json).toMatchObject({
      nodes: [{ self: true }],
      problem: expect.stringContaining('cannot read the other gateways'),
    });
  });
});
