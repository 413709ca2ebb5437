import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { counted } from '../../src/text/wording.ts';
import type { Signals } from '../stacks/stack.ts';
import type { Probe, ProbeContext } from './probe.ts';

const POLL_MS = 400;

/** A count that is still growing may pass through the right range, so it has to stand still. */
async function settled<T>({ running, isMet }: ProbeContext, look: (signals: Signals) => Promise<T>): Promise<T> {
  const signals = running.stack.signals(running.ports);
  const deadline = Date.now() + signals.lagMs;
  for (let before: T | undefined; ; await sleep(POLL_MS)) {
    const now = await look(signals);
    if (Date.now() >= deadline || (isMet(now) && isDeepStrictEqual(now, before))) return now;
    before = now;
  }
}

/** Of the learner's own gateway, which is the one that Prometheus scrapes. */
export const metrics: Probe = async (name, context) => {
  const { present } = await settled(context, async (signals) => ({ present: (await signals.total(name)) > 0 }));
  return {
    value: { present },
    sent: [`a query for ${name}`],
    got: [present ? 'a count above zero' : 'no count above zero'],
  };
};

export const logs: Probe = async (text, context) => {
  await context.flush();
  const value = await settled(context, async (signals) => {
    const entries = await signals.logs(text);
    return { count: entries.length, labels: entries[0]?.labels };
  });
  const labels = value.labels ? `, with the labels ${JSON.stringify(value.labels)}` : '';
  return { value, sent: [`a search of Loki for ${text}`], got: [counted(value.count, 'log line') + labels] };
};

export const traces: Probe = async (path, context) => {
  await context.flush();
  const value = await settled(context, async (signals) => {
    const spans = await signals.spans(path);
    return { count: spans.length, service: spans[0]?.service };
  });
  return { value, sent: [`a search of Jaeger for ${path}`], got: [counted(value.count, 'trace')] };
};
