// The requests that a lesson's gateway gets for as long as the lesson is open.
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { rmSync, statSync, writeFileSync } from 'node:fs';
import type { LiveRequest } from '../catalogue/lesson.ts';
import { startChild } from '../stacks/child.ts';
import type { Folder } from '../storage/folder.ts';

/** The sender touches its lease each second. */
const STALE_MS = 10_000;

export interface TrafficOrder {
  readonly origin: string;
  readonly requests: readonly LiveRequest[];
  /** The sender goes on only while this file holds `token`. So it is stopped with no process id, and is never doubled. */
  readonly lease: string;
  readonly token: string;
}

export async function keepTrafficFlowing(
  { trafficLease: lease }: Folder,
  origin: string,
  requests: readonly LiveRequest[],
): Promise<void> {
  const touched = statSync(lease, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (Date.now() - touched < STALE_MS) return;
  const order: TrafficOrder = { origin, requests, lease, token: randomUUID() };
  writeFileSync(lease, order.token);
  const sender = fork(new URL('traffic-main.js', import.meta.url), {
    detached: true,
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  await startChild(sender, order, "The lesson's traffic");
  if (sender.connected) sender.disconnect();
  sender.unref();
}

export function stopTraffic({ trafficLease }: Folder): void {
  rmSync(trafficLease, { force: true });
}
