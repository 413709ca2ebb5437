import { TAP_FORMAT, type TapFilter, type TappedRequest } from '../../../src/insight/tap.ts';
import { fromBytes } from '../../http/bytes.ts';
import type { Context } from '../../pipeline/context.ts';
import type { Redactor } from '../../sdk/redactor.ts';
import { summarise } from '../summary.ts';

export type Taps = ReadonlyMap<number, TapFilter>;

/** What one tap caught in one interval. */
export interface Catch {
  readonly tap: number;
  readonly lines: string[];
  skipped: number;
}

const INTERVAL_MS = 50;
/** Bounds what a tap costs a busy process: 2,000 requests a second. */
const MAX_PER_INTERVAL = 100;

/** Describes the requests that somebody is tapping, in the process that served them. */
export class TapCapture {
  isActive = false;
  readonly #redactor: Redactor;
  readonly #deliver: (catches: Catch[]) => void;
  readonly #catches = new Map<number, Catch>();
  #tests: readonly (readonly [number, (context: Context) => boolean])[] = [];

  constructor(redactor: Redactor, deliver: (catches: Catch[]) => void) {
    this.#redactor = redactor;
    this.#deliver = deliver;
  }

  follow(taps: Taps): void {
    this.#tests = [...taps].map(([id, filter]) => [id, compileFilter(filter)]);
    this.isActive = taps.size > 0;
  }

  record(context: Context): void {
    let line: string | undefined;
    for (const [tap, wants] of this.#tests) {
      if (!wants(context)) continue;
      if (this.#catches.size === 0) setTimeout(() => this.flush(), INTERVAL_MS).unref();
      const caught = this.#catches.get(tap) ?? { tap, lines: [], skipped: 0 };
      this.#catches.set(tap, caught);
      if (caught.lines.length >= MAX_PER_INTERVAL) caught.skipped++;
      else {
        line ??= JSON.stringify(this.#describe(context));
        caught.lines.push(line);
      }
    }
  }

  flush(): void {
    if (this.#catches.size > 0) this.#deliver([...this.#catches.values()]);
    this.#catches.clear();
  }

  #describe(context: Context): TappedRequest {
    const headers = context.originalHeaders ?? context.headers.entries();
    return {
      type: 'request',
      format: TAP_FORMAT,
      ...summarise(context, this.#redactor),
      port: context.peer.localPort,
      headers: headers.map(([name, value]) => [name, fromBytes(this.#redactor.header(name, value))]),
    };
  }
}

function compileFilter({ route, consumer, status }: TapFilter): (context: Context) => boolean {
  const statuses = status && new RegExp(`^(${status.replaceAll(',', '|').replace(/x/gi, '.')})$`);
  return (context) =>
    (route === undefined || context.route?.id === route || context.route?.name === route) &&
    (consumer === undefined || context.consumer?.username === consumer) &&
    (!statuses || statuses.test(String(context.response?.status)));
}
