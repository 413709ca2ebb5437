import { setTimeout as sleep } from 'node:timers/promises';
import type { NodeHealth } from '../insight/watch.ts';
import type { KindName } from '../resources/kinds.ts';
import { Replica } from '../resources/replica.ts';
import type { AdminClient } from './admin-client.ts';
import { isAbsent } from './rules-client.ts';

const POLL_MS = 2000;

export interface Followed {
  readonly rules: Replica;
  readonly health: readonly NodeHealth[];
  /** `pulse`: a second has passed on a gw. */
  readonly news: 'rules' | 'pulse';
}

/**
 * A gateway's rules, again and again, until it stops or `signal` is aborted. A gw sends the changes to all of them.
 * An APISIX is asked for those of `kind` every two seconds.
 */
export async function* followRules(client: AdminClient, kind: KindName, signal: AbortSignal): AsyncIterable<Followed> {
  const rules = new Replica();
  const events = await client.insight.watch(signal).catch((error: unknown) => {
    if (!isAbsent(error)) throw error;
  });
  if (!events) {
    while (!signal.aborted) {
      rules.replace(kind, await client.rules.allOf(kind));
      yield { rules, health: [], news: 'rules' };
      await sleep(POLL_MS, undefined, { signal }).catch(() => {});
    }
    return;
  }
  let health: readonly NodeHealth[] = [];
  let isWhole = false;
  for await (const event of events) {
    if (event.type === 'health') health = event.nodes;
    else {
      if (event.type === 'rules') {
        rules.apply(event.put, event.deleted);
        isWhole = event.complete;
      }
      if (isWhole) yield { rules, health, news: event.type };
    }
  }
}
