// Stops a gateway that this user runs on this machine.
import { setTimeout as sleep } from 'node:timers/promises';
import { DRAIN_MS } from '../gateway/settings/settings.ts';
import { isAt, namedServer, resolveTarget, type TargetFlags } from '../src/client/target.ts';
import { describeError, errorCode, GwError } from '../src/errors.ts';
import { isAlive, type LocalGateway, localGateways } from '../src/local-gateways.ts';
import { processStamp } from '../src/process-stamp.ts';
import { printNote } from './output/messages.ts';

const POLL_MS = 25;
/** After its requests, a gateway still sends its last logs and closes its store. */
const PATIENCE_MS = DRAIN_MS + 20_000;

export async function stop({ all = false, ...flags }: TargetFlags & { all?: boolean }): Promise<void> {
  const gateways = choose(flags, all);
  for (const gateway of gateways) if (gateway.stamp === undefined) await confirmByAdminApi(gateway, flags.key);
  await Promise.all(gateways.map(end));
}

function choose(flags: TargetFlags, all: boolean): LocalGateway[] {
  if (all && (flags.server ?? flags.context) !== undefined)
    throw new GwError('USAGE', '--all cannot be used with --server or --context.', { fix: 'Give one of them.' });
  // A gateway that was killed leaves its note behind, and its process id may since have gone to another program.
  const running = localGateways().filter(({ pid, stamp }) => stamp === undefined || stamp === processStamp(pid));
  const urls = running.map(({ adminUrl }) => adminUrl);
  const named = all ? undefined : namedServer(flags);
  const chosen = named === undefined ? running : running.filter((gateway) => isAt(gateway, new URL(named)));
  if (named !== undefined && chosen.length === 0)
    throw new GwError('NOT_FOUND', `Nothing was stopped: ${named} is not a \`gw serve\` of yours on this machine.`, {
      fix:
        urls.length > 0
          ? `To stop one that is, add --server ${urls.join(' or ')}.`
          : 'Stop it where it runs, with its service manager or SIGTERM.',
    });
  if (chosen.length === 0)
    throw new GwError('NOT_FOUND', 'No gateway of yours is running on this machine.', {
      fix: "gw stop finds those that `gw serve` started with this GW_HOME and an Admin port. Stop a service's with its service manager.",
    });
  if (chosen.length > 1 && !all)
    throw new GwError('USAGE', `${chosen.length} gateways are running: ${urls.join(', ')}.`, {
      fix: 'Name one with --server, or add --all.',
    });
  return chosen;
}

/** For a note without a stamp: one of an earlier release, or from a system that gives none. */
async function confirmByAdminApi({ adminUrl, pid }: LocalGateway, key: string | undefined): Promise<void> {
  const { AdminClient } = await import('../src/client/admin-client.ts');
  const client = new AdminClient(resolveTarget({ server: adminUrl, key }));
  try {
    if ((await client.status()).details?.pid !== pid) throw new Error('Another process answers there.');
  } catch (cause) {
    const why = cause instanceof Error ? cause.message : String(cause);
    throw new GwError(
      'NOT_STOPPED',
      `Nothing was stopped: process ${pid} may not be the gateway at ${adminUrl}. ${why}`,
      {
        fix: `If \`ps -p ${pid}\` shows that it is, \`kill ${pid}\` stops it.`,
        cause,
      },
    );
  } finally {
    await client.close();
  }
}

async function end({ adminUrl, pid, stamp = processStamp(pid) }: LocalGateway): Promise<void> {
  const isRunning = (): boolean => (stamp === undefined ? isAlive(pid) : processStamp(pid) === stamp);
  try {
    process.kill(pid, 'SIGTERM');
  } catch (cause) {
    if (errorCode(cause) !== 'ESRCH')
      throw new GwError('NOT_STOPPED', `Cannot stop process ${pid}: ${describeError(cause)}.`, { cause });
  }
  const notice = setTimeout(
    () => printNote(`Waiting for ${adminUrl}: its requests get up to ${DRAIN_MS / 1000} s to finish.`),
    1000,
  );
  const deadline = performance.now() + PATIENCE_MS;
  while (isRunning() && performance.now() < deadline) await sleep(POLL_MS);
  clearTimeout(notice);
  if (isRunning())
    throw new GwError('NOT_STOPPED', `The gateway at ${adminUrl} is still running after ${PATIENCE_MS / 1000} s.`, {
      fix: `\`kill -9 ${pid}\` ends it at once. No rule that it has stored is lost.`,
    });
  printNote(`Stopped the gateway at ${adminUrl} (process ${pid}).`);
}
