import type { HealthChecks } from '../upstream.ts';
import { type HealthEvent, type HealthStatus, isUp } from './board.ts';

type Thresholds = NonNullable<HealthChecks['passive' | 'active']>;

/** One node's health. It takes a run of contrary events, as long as a threshold, to turn it. */
export class TargetHealth {
  status: HealthStatus = 'healthy';
  counter: Record<HealthEvent, number> = { success: 0, http_failure: 0, tcp_failure: 0, timeout_failure: 0 };

  record(event: HealthEvent, { healthy, unhealthy }: Thresholds): void {
    const isGood = event === 'success';
    const threshold = {
      success: healthy?.successes,
      http_failure: unhealthy?.http_failures,
      tcp_failure: unhealthy?.tcp_failures,
      timeout_failure: unhealthy?.timeouts,
    }[event];
    const goal = isGood ? 'healthy' : 'unhealthy';
    // A threshold of 0 switches that kind of event off.
    if (!threshold || this.status === goal) return;
    this.counter = isGood
      ? { success: this.counter.success, http_failure: 0, tcp_failure: 0, timeout_failure: 0 }
      : { ...this.counter, success: 0 };
    if (++this.counter[event] >= threshold) this.status = goal;
    else this.status = isUp(this.status) ? 'mostly_healthy' : 'mostly_unhealthy';
  }
}
