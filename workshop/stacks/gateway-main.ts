// A gateway that lasts as long as the channel to its parent.

import { createLog, logStrayRejections } from '../../gateway/base/log.ts';
import { startGateway } from '../../gateway/server/gateway.ts';
import { resolveSettings } from '../../gateway/settings/resolve.ts';
import type { ServeFlags } from '../../gateway/settings/settings.ts';
import { onStartMessage } from './child.ts';

let close = async (): Promise<void> => {};
process.once('disconnect', () => close().finally(() => process.exit()));

onStartMessage(async (flags: ServeFlags) => {
  const log = createLog('warn', (line) => process.stderr.write(line));
  logStrayRejections(log);
  // Whatever config.yaml says, it must not reach for a real gateway's etcd or rules file.
  const gateway = await startGateway({ ...resolveSettings(flags), store: { type: 'embedded' } }, log);
  close = () => gateway.close(0);
  return true;
});
