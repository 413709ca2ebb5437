// The gateway's record of a request that the console sends.
import { setTimeout as sleep } from 'node:timers/promises';
import type { InsightClient } from '../../src/client/insight-client.ts';
import type { ExplainedPlugin, Explanation } from '../../src/insight/explanation.ts';
import type { TappedRequest } from '../../src/insight/tap.ts';

/** How long after the response its record is waited for: with a likeness at hand, and without one. */
const [BRIEF_MS, PATIENT_MS] = [1000, 4000];

/** What the sender knows of its request, as far as it has got. */
export interface Sent {
  localPort?: number | undefined;
  status?: number | undefined;
}

export interface OwnRequest {
  readonly request: TappedRequest;
  /** Otherwise it has only the same method, path and status, and may be somebody else's. */
  readonly isCertain: boolean;
}

/** Taps the gateway while `send` runs. Behind a port forward the gateway sees another port, so a likeness has to do. */
export async function tapOwnRequest(
  insight: InsightClient,
  { route, request: { method } }: Explanation,
  url: string,
  send: (sent: Sent) => Promise<void>,
): Promise<OwnRequest | undefined> {
  const stop = new AbortController();
  const events = await insight.tap({ route: route?.id }, stop.signal).catch(() => {});
  const sent: Sent = {};
  const pathOf = (uri: string): string | undefined => uri.split('?')[0];
  const alike = new Map<number, TappedRequest>();
  async function find(): Promise<TappedRequest | undefined> {
    for await (const event of events ?? []) {
      if (event.type !== 'request' || event.method !== method) continue;
      if (event.client_port !== undefined && event.client_port === sent.localPort) return event;
      if (pathOf(event.uri) === pathOf(url)) alike.set(event.status, event);
    }
  }
  const found = find().catch(() => undefined);
  try {
    await send(sent);
    if (sent.localPort === undefined) return undefined;
    const within = (ms: number) => Promise.race([found, sleep(ms, undefined, { ref: false })]);
    const likeness = (): TappedRequest | undefined => alike.get(sent.status ?? 0);
    const own = (await within(BRIEF_MS)) ?? (likeness() ? undefined : await within(PATIENT_MS - BRIEF_MS));
    const request = own ?? likeness();
    return request && { request, isCertain: own !== undefined };
  } finally {
    stop.abort();
  }
}

/** Some plugins, such as limiters, act only on a real request. This puts what they did in place of what was assumed. */
export function corrected(explanation: Explanation, { ended_by, status, attempts }: TappedRequest): Explanation {
  const at = explanation.plugins.findIndex(({ name, result }) => name === ended_by && result === 'assumed');
  const plugins = explanation.plugins.map((plugin, index): ExplainedPlugin => {
    const hasPassed = at < 0 ? attempts > 0 : index < at;
    if (hasPassed && plugin.result === 'assumed') return { ...plugin, result: 'passes', detail: undefined };
    if (at < 0 || index < at || ['later', 'disabled'].includes(plugin.result)) return plugin;
    return index === at
      ? { ...plugin, result: 'answers', detail: String(status) }
      : { ...plugin, result: 'not reached', detail: undefined };
  });
  const answered = { kind: 'answered', status, plugin: ended_by, detail: `${ended_by} answered ${status}` } as const;
  return { ...explanation, plugins, outcome: at < 0 ? explanation.outcome : answered, depends_on: [] };
}
