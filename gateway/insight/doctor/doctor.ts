import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Finding } from '../../../src/insight/findings.ts';
import { kindNames } from '../../../src/resources/kinds.ts';
import type { GatewayParts } from '../../admin/gw-api.ts';
import { disabledAuthentication, openTokenEndpoint, restrictionWithoutAuthentication } from './access-checks.ts';
import { adminKeyFindings, healthFindings, storageFindings, telemetryFindings } from './gateway-checks.ts';
import { compileProblems, danglingReferences, expiringCertificates, unreachableRoutes } from './object-checks.ts';

const OBJECT_CHECKS = [
  compileProblems,
  danglingReferences,
  unreachableRoutes,
  expiringCertificates,
  disabledAuthentication,
  restrictionWithoutAuthentication,
  openTokenEndpoint,
];
const OBJECTS_PER_TURN = 500;

/** Errors first. It only reads what the gateway already knows. */
export async function examine({ access, rules, store, monitor, collector, history }: GatewayParts): Promise<Finding[]> {
  await collector.gather(true);
  const findings = [
    ...adminKeyFindings(access),
    ...storageFindings({ rules: store.problem, history: history.problem, usage: collector.ledger?.problem }),
    ...healthFindings(monitor),
    ...telemetryFindings(rules.environment.telemetry.metrics),
  ];
  for (const [index, object] of kindNames.flatMap((kind) => [...rules.catalog.all(kind)]).entries()) {
    if (index % OBJECTS_PER_TURN === 0) await nextTurn();
    if (rules.catalog.get(object) !== object) continue;
    for (const check of OBJECT_CHECKS)
      for (const finding of check(object, rules)) findings.push({ subject: object.key, ...finding });
  }
  return findings.sort((a, b) => Number(a.severity === 'warning') - Number(b.severity === 'warning'));
}
