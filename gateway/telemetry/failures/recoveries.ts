import type { TrafficMeter } from '../traffic/meter.ts';
import type { FailureGroup } from './meter.ts';

const MAX_ROUTES = 1000;

/** How many requests each route has served since its last fault, to the second. */
export class Recoveries {
  readonly #meter: TrafficMeter;
  /** In the order of their last faults. */
  readonly #passed = new Map<string, number>();

  constructor(meter: TrafficMeter) {
    this.#meter = meter;
  }

  /** The meter must have their requests already. */
  noteFaults(groups: readonly FailureGroup[]): void {
    for (const { class: itsClass, request } of groups) {
      if (itsClass !== 'fault' || request.route === undefined) continue;
      this.#passed.delete(request.route);
      this.#passed.set(request.route, -passedIn(this.#meter, request.route));
      if (this.#passed.size > MAX_ROUTES) this.#passed.delete(this.#passed.keys().next().value as string);
    }
  }

  /** Call it just before the meter is drained. */
  endSecond(): void {
    for (const route of this.#passed.keys()) this.#passed.set(route, this.requestsSinceFault(route));
  }

  requestsSinceFault(route: string): number {
    const before = this.#passed.get(route);
    return before === undefined ? 0 : before + passedIn(this.#meter, route);
  }
}

/** A 4xx may never have reached the upstream, so it shows nothing. */
function passedIn({ objects }: TrafficMeter, route: string): number {
  const { requests, status4xx, status5xx } = objects.route.get(route);
  return requests - status4xx - status5xx;
}
