import { setTimeout as sleep } from 'node:timers/promises';
import type { InsightClient } from '../../src/client/insight-client.ts';
import type { Explanation } from '../../src/insight/explanation.ts';
import type { TappedRequest } from '../../src/insight/tap.ts';

const PATIENCE_MS = 400;

/**
 * Some plugins, such as limiters, only act on a real request. This taps the one that `send` makes, and corrects the
 * explanation if one of them has ended it.
 */
export async function correctedByTap(
  insight: InsightClient,
  explanation: Explanation,
  send: () => Promise<number | undefined>,
): Promise<Explanation> {
  const { plugins, route, request } = explanation;
  const stop = new AbortController();
  const isOpen = plugins.some(({ result }) => result === 'assumed');
  const events = isOpen ? await insight.tap({ route: route?.id }, stop.signal).catch(() => {}) : undefined;
  const status = await send();
  async function find(): Promise<TappedRequest | undefined> {
    for await (const event of events ?? []) {
      const isSame = event.type === 'request' && event.status === status && event.method === request.method;
      if (isSame && event.uri.split('?')[0] === request.path) return event;
    }
  }
  const seen = await Promise.race([find().catch(() => {}), sleep(PATIENCE_MS)]).finally(() => stop.abort());
  const at = plugins.findIndex(({ name, result }) => name === seen?.ended_by && result === 'assumed');
  const ender = plugins[at];
  if (!ender) return explanation;
  return {
    ...explanation,
    outcome: { kind: 'answered', status, plugin: ender.name, detail: `${ender.name} answered ${status}` },
    plugins: plugins.map((plugin, index) => {
      if (index < at || ['later', 'disabled'].includes(plugin.result)) return plugin;
      return {
        ...plugin,
        result: index === at ? 'answers' : 'not reached',
        detail: index === at ? String(status) : undefined,
      };
    }),
    depends_on: [],
  };
}
