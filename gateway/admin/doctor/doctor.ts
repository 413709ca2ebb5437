import type { Finding } from '../../../src/insight/findings.ts';
import { inSlices } from '../../base/time-slices.ts';
import type { Role } from '../access.ts';
import type { GatewayParts } from '../gateway-parts.ts';
import { disabledAuthentication, openTokenEndpoint, restrictionWithoutAuthentication } from './access-checks.ts';
import { apisixProblems } from './apisix-checks.ts';
import {
  adminKeyFindings,
  healthFindings,
  outdatedFindings,
  pushFindings,
  storageFindings,
  telemetryFindings,
} from './gateway-checks.ts';
import { droppedFindings, truncationFindings } from './logger-checks.ts';
import {
  compileProblems,
  danglingReferences,
  expiringCertificates,
  nowhereToGo,
  unreachableRoutes,
} from './object-checks.ts';
import { streamRouteProblems } from './stream-checks.ts';
import { trafficFindings } from './traffic-checks.ts';

const OBJECT_CHECKS = [
  compileProblems,
  danglingReferences,
  unreachableRoutes,
  nowhereToGo,
  streamRouteProblems,
  expiringCertificates,
  disabledAuthentication,
  restrictionWithoutAuthentication,
  openTokenEndpoint,
];

/** Errors first. It only reads what the gateway already knows. */
export async function examine(
  { access, rules, store, monitor, collector, history, secrets, logTail }: GatewayParts,
  role: Role,
): Promise<Finding[]> {
  await collector.gather(true);
  const findings = [
    ...adminKeyFindings(access),
    ...storageFindings({ rules: store.problem, history: history.problem, usage: collector.ledger?.problem }),
    ...outdatedFindings(store.outdated),
    ...pushFindings(store),
    ...healthFindings(monitor),
    ...(await trafficFindings(collector, rules, role)),
    ...telemetryFindings(rules.environment.telemetry.metrics),
    ...droppedFindings(rules.environment.telemetry.metrics, role === 'viewer' ? undefined : logTail),
    ...truncationFindings(rules.environment.telemetry.metrics),
    ...secrets.findings(),
  ];
  const checks = [...OBJECT_CHECKS, apisixProblems(store)];
  for await (const [, object] of inSlices(rules.catalog.everything())) {
    if (rules.catalog.get(object) !== object) continue;
    for (const check of checks)
      for (const finding of check(object, rules)) findings.push({ subject: object.key, ...finding });
  }
  return findings.sort((a, b) => Number(a.severity === 'warning') - Number(b.severity === 'warning'));
}
