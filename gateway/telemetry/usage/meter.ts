import type { Context } from '../../pipeline/context.ts';
import type { ConsumerInfo } from '../../sdk/request-context.ts';

export interface Tally {
  readonly consumer: string;
  readonly group: string;
  readonly route: string;
  requests: number;
  bytes_in: number;
  bytes_out: number;
  status_4xx: number;
  status_5xx: number;
}

/** Counts one process's requests since it was last asked. */
export class UsageMeter {
  #byRoute = new Map<string, Map<ConsumerInfo | undefined, Tally>>();

  count(context: Context): void {
    const tally = this.#tallyOf(context.route?.id ?? '', context.consumer);
    const status = context.response?.status ?? 0;
    tally.requests++;
    tally.bytes_in += context.bytesReceived;
    tally.bytes_out += context.bytesSent;
    if (status >= 500) tally.status_5xx++;
    else if (status >= 400) tally.status_4xx++;
  }

  drain(): Tally[] {
    const tallies = [...this.#byRoute.values()].flatMap((byConsumer) => [...byConsumer.values()]);
    if (tallies.length > 0) this.#byRoute = new Map();
    return tallies;
  }

  #tallyOf(route: string, consumer: ConsumerInfo | undefined): Tally {
    const byConsumer = this.#byRoute.get(route);
    const known = byConsumer?.get(consumer);
    if (known) return known;
    const tally = {
      consumer: consumer?.username ?? '',
      group: consumer?.groupId ?? '',
      route,
      requests: 0,
      bytes_in: 0,
      bytes_out: 0,
      status_4xx: 0,
      status_5xx: 0,
    };
    this.#byRoute.set(route, (byConsumer ?? new Map()).set(consumer, tally));
    return tally;
  }
}
