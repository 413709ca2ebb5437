import { test } from 'vitest';
import { expectAtomicApply } from '../../support/apply.ts';
import { startEtcd } from '../../support/daemons.ts';
import { startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';

test.skipIf(lacks('etcd'))('an apply is atomic, and one undo reverts it', async () => {
  await using gateway = await startGateway({ config: { deployment: { etcd: { host: [(await startEtcd()).url] } } } });
  await expectAtomicApply(gateway);
});
