import type { LiveRule } from '../../src/insight/apply.ts';
import { gatewayStopped, interruption } from '../output/following.ts';
import type { Invocation } from './invocation.ts';

/** `list --watch`. */
export async function watch(invocation: Invocation, isListed: (rule: LiveRule) => boolean): Promise<void> {
  const stop = interruption();
  const canDraw = invocation.flags.output === 'table' && process.stdout.isTTY && process.env.TERM !== 'dumb';
  const show = canDraw
    ? (await import('./watch-table.ts')).drawTable
    : (await import('./watch-changes.ts')).printChanges;
  await show(invocation, isListed, stop);
  if (!stop.aborted) throw gatewayStopped(invocation.client.url);
}
