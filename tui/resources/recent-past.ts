import type { LiveRule } from '../../src/insight/apply.ts';
import type { DiagnosedRequest } from '../../src/insight/diagnosis-text.ts';
import { hasTraffic } from '../../src/insight/live-columns.ts';
import type { Failure, Trend } from '../../src/insight/traffic.ts';
import { upstreamOf } from '../../src/resources/effective.ts';
import { keyOf } from '../../src/resources/keys.ts';
import type { Ui } from '../screens/ui.ts';
import type { Session } from '../session/session.ts';
import { Query } from '../widgets/query.ts';

/** For a kind that the gateway cannot filter failures by, so many are read and sifted here. */
const FAILURES_SIFTED = 200;

/** The last hour and the recent failures of the object whose detail shows. */
export class RecentPast {
  readonly trend: Query<Trend>;
  readonly failures: Query<Failure[]>;
  readonly #session: Session;

  constructor({ session, host }: Ui) {
    this.#session = session;
    this.trend = new Query(host.redrawLater);
    this.failures = new Query(host.redrawLater);
  }

  follow(rule: LiveRule): void {
    const { kind, id } = rule;
    const { client, trafficVersion } = this.#session;
    if (!hasTraffic(kind)) return;
    this.trend.want(keyOf(rule), trafficVersion, () => client.insight.trend({ kind, id }));
    this.failures.want(keyOf(rule), trafficVersion, () => failuresOf(this.#session, rule));
  }
}

/** The latest first. */
export async function failuresOf(session: Session, rule: LiveRule): Promise<Failure[]> {
  const { kind, id } = rule;
  const { insight } = session.client;
  if (kind === 'route' || kind === 'consumer') return insight.failures({ [kind]: id });
  const isItsOwn = ({ route, service, group, attempts, cause }: DiagnosedRequest): boolean => {
    if (kind !== 'upstream') return (kind === 'service' ? service : group) === id;
    if (cause?.subject === keyOf(rule)) return true;
    const matched = route === undefined || attempts === 0 ? undefined : session.rules.get({ kind: 'route', id: route });
    return matched !== undefined && upstreamOf(session, matched)?.owner === rule;
  };
  return (await insight.failures({ limit: FAILURES_SIFTED })).filter(({ request }) => isItsOwn(request));
}

/** While the object answers with 5xx, those come before any later 4xx. */
export function byUrgency(failures: readonly Failure[], has5xxNow: boolean): Failure[] {
  const urgency = ({ request }: Failure): number => Number(has5xxNow && request.status >= 500);
  return failures.toSorted((a, b) => urgency(b) - urgency(a));
}
