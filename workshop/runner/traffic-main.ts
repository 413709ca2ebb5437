// Sends a lesson's live traffic. It is a process of its own, since a lesson stays open between commands.
import { readFileSync, rmSync, utimesSync } from 'node:fs';
import { errorCode } from '../../src/errors.ts';
import { callFor } from '../checks/request-probes.ts';
import { onStartMessage } from '../stacks/child.ts';
import { call } from '../stacks/http.ts';
import type { TrafficOrder } from './live-traffic.ts';

const LIFETIME_MS = 30 * 60_000;
const HEARTBEAT_MS = 1000;
/** Longer than a restart of the gateway takes. */
const LONGEST_SILENCE_MS = 15_000;

function holdsLease({ lease, token }: TrafficOrder): boolean {
  try {
    if (readFileSync(lease, 'utf8') !== token) return false;
    utimesSync(lease, new Date(), new Date());
    return true;
  } catch {
    return false;
  }
}

onStartMessage(async (order: TrafficOrder) => {
  const began = Date.now();
  let refusedSince: number | undefined;
  const goOnOrExit = (): void => {
    if (!holdsLease(order)) process.exit();
    const now = Date.now();
    if (now - began < LIFETIME_MS && now - (refusedSince ?? now) < LONGEST_SILENCE_MS) return;
    rmSync(order.lease, { force: true });
    process.exit();
  };
  for (const request of order.requests) {
    const send = async (): Promise<void> => {
      goOnOrExit();
      try {
        await call(order.origin, callFor(request.send, request));
        refusedSince = undefined;
      } catch (error) {
        if (errorCode((error as Error).cause) === 'ECONNREFUSED') refusedSince ??= Date.now();
      }
    };
    void send();
    setInterval(send, 1000 / (request.per_second ?? 1));
  }
  setInterval(goOnOrExit, HEARTBEAT_MS);
  return true;
});
