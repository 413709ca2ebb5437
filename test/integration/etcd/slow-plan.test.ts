import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startEtcd } from '../../support/daemons.ts';
import { lacks } from '../../support/programs.ts';
import { counterIn } from '../../support/slow-plan.ts';

test.skipIf(lacks('etcd'))('a plan that pauses runs again when another writer to etcd comes between', async () => {
  const etcd = await startEtcd();
  await using counter = await counterIn({ etcd: [etcd.url] });
  let runs = 0;
  await counter.raise(async () => {
    if (runs++ > 0) return;
    await etcd.withClient((client) => client.put('/apisix/protos/counter').value('{"count":10}').exec());
    await sleep(50);
  });
  expect([runs > 1, counter.count()]).toEqual([true, 11]);
});
