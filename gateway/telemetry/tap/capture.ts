import { statusPattern, TAP_FORMAT, type TapFilter, type TappedRequest } from '../../../src/insight/tap.ts';
import { fromBytes } from '../../http/bytes.ts';
import type { Context } from '../../pipeline/context.ts';
import type { Redactor } from '../../sdk/redactor.ts';
import { diagnose, forViewer } from '../diagnosis/diagnose.ts';
import { summarise } from '../summary.ts';

export interface Tap extends TapFilter {
  readonly isForViewer: boolean;
}

export type Taps = ReadonlyMap<number, Tap>;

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
  #tests: readonly (readonly [id: number, wants: (context: Context) => boolean, isForViewer: boolean])[] = [];

  constructor(redactor: Redactor, deliver: (catches: Catch[]) => void) {
    this.#redactor = redactor;
    this.#deliver = deliver;
  }

  follow(taps: Taps): void {
    this.#tests = [...taps].map(([id, filter]) => [id, compileFilter(filter), filter.isForViewer]);
    this.isActive = taps.size > 0;
  }

  record(context: Context): void {
    let request: TappedRequest | undefined;
    let line: string | undefined;
    for (const [tap, wants, isForViewer] of this.#tests) {
      if (!wants(context)) continue;
      if (this.#catches.size === 0) setTimeout(() => this.flush(), INTERVAL_MS).unref();
      const caught = this.#catches.get(tap) ?? { tap, lines: [], skipped: 0 };
      this.#catches.set(tap, caught);
      if (caught.lines.length >= MAX_PER_INTERVAL) caught.skipped++;
      else {
        request ??= this.#describe(context);
        line ??= JSON.stringify(request);
        caught.lines.push(isForViewer && request.cause ? JSON.stringify(forViewer(request)) : line);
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
      ...diagnose(context),
      port: context.peer.localPort,
      client_port: context.connectionPeer.remotePort,
      headers: headers.map(([name, value]) => [name, fromBytes(this.#redactor.header(name, value))]),
    };
  }
}

function compileFilter({ route, consumer, status }: TapFilter): (context: Context) => boolean {
  const statuses = status && statusPattern(status);
  return (context) =>
    (route === undefined || context.route?.id === route || context.route?.name === route) &&
    (consumer === undefined || context.consumer?.username === consumer) &&
    (!statuses || statuses.test(String(context.response?.status)));
}
