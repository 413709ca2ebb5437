import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startEtcd } from '../../support/daemons.ts';
import { tempFolder } from '../../support/folders.ts';
import { keyed, startGateway } from '../../support/gateway.ts';
import { expectTtlUndone, historyOf, named, undo } from '../../support/history.ts';
import { lacks } from '../../support/programs.ts';

test.skipIf(lacks('etcd'))('with etcd, a node knows who changed what on another, and can undo it', async () => {
  const etcd = await startEtcd();
  const [dataDir, config] = [tempFolder(), { apisix: { data_encryption: { keyring: ['0123456789abcdef'] } } }];
  await using a = await startGateway({ etcd: [etcd.url], config });
  await using b = await startGateway({ etcd: [etcd.url], config, dataDir });
  await a.admin.put('/consumers/ada', keyed('hush'));
  await etcd.withClient((client) =>
    client
      .put('/apisix/routes/1')
      .value(JSON.stringify(named('foreign')))
      .exec(),
  );
  await a.admin.delete('/consumers/ada');
  await expect.poll(async () => (await historyOf(b)).map(({ by }) => by)).toEqual(['admin', '(etcd)', 'admin']);
  const [{ revision }] = await historyOf(a);
  expect((await undo(b, revision)).status).toBe(200);
  await expect.poll(async () => (await historyOf(a))[0].undoes).toBe(revision);
  expect((await a.admin.get('/consumers/ada')).json.value.plugins['key-auth'].key).toBe('hush');
  expect(readFileSync(join(dataDir, 'history.mdb'), 'latin1')).not.toContain('hush');
});

test.skipIf(lacks('etcd'))('undo takes a ttl back, and passes over what has expired', async () => {
  await using gw = await startGateway({ etcd: [(await startEtcd()).url] });
  await expectTtlUndone(gw);
});
