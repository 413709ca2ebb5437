import { createLog, type Log, logStrayRejections } from '../gateway/base/log.ts';
import { type Gateway, startGateway } from '../gateway/server/gateway.ts';
import { resolveSettings } from '../gateway/settings/resolve.ts';
import { DRAIN_MS, type ServeFlags, STOP_SIGNALS } from '../gateway/settings/settings.ts';
import { describeError } from '../src/errors.ts';
import { announceGateway } from '../src/local-gateways.ts';
import { banner, localUrl } from './output/banner.ts';

/** Runs a gateway in this process until it is told to stop. */
export async function serve(flags: ServeFlags): Promise<void> {
  const settings = resolveSettings(flags);
  const log = createLog(settings.logLevel, (line) => process.stderr.write(line));
  logStrayRejections(log);
  const gateway = await startGateway(settings, log);
  const withdraw = announce(gateway, log);
  const stop = stopSignal();
  process.stdout.write(banner(gateway, settings));

  log.notice(`stopping on ${await stop}; requests in flight get up to ${DRAIN_MS / 1000} s`);
  withdraw();
  await gateway.close();
}

function announce({ ports, adminKeyFile }: Gateway, log: Log): () => void {
  const admin = ports.find(({ serves }) => serves === 'admin');
  try {
    if (admin) return announceGateway(localUrl(admin), adminKeyFile);
  } catch (error) {
    log.notice('the CLI will need --server and --key: GW_HOME is not writable', { cause: describeError(error) });
  }
  return () => {};
}

/** Resolves on the first signal. A later one ends the process at once. */
function stopSignal(): Promise<string> {
  // Under `npm start`, one Ctrl-C arrives twice: from the terminal, and passed on by npm.
  const echoMs = 500;
  return new Promise((resolve) => {
    const onSignal = (signal: string): void => {
      resolve(signal);
      setTimeout(() => STOP_SIGNALS.map((name) => process.off(name, onSignal)), echoMs).unref();
    };
    for (const name of STOP_SIGNALS) process.on(name, onSignal);
  });
}
