// What the last few minutes' requests show to be wrong.
import { formatAddress } from '../../../src/address.ts';
import type { Finding } from '../../../src/insight/findings.ts';
import type { Failure, RecentTraffic } from '../../../src/insight/traffic.ts';
import { describeKey, keyOf, parseKey, splitPlace } from '../../../src/resources/keys.ts';
import { shellWord } from '../../../src/text/shell.ts';
import { counted } from '../../../src/text/wording.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Collector } from '../../telemetry/collector.ts';
import { causeOfFailure } from '../../telemetry/diagnosis/node-causes.ts';
import { LATELY_MINUTES } from '../../telemetry/failures/log.ts';
import { type FailingRoute, failedRoutes, standingFailures } from '../../telemetry/failures/standing.ts';
import type { Role } from '../access.ts';
import { failureFor } from '../viewer-masks.ts';

const LATELY = `in the last ${LATELY_MINUTES} minutes`;
const BROKEN_SHARE = 0.5;
const MIN_NODE_FAILURES = 3;
/** A failure has the duration of one example, and its last request may have taken longer. */
const DURATION_SPREAD_MS = 1000;
const REFUSED_SHARE = 0.8;
const MIN_REFUSED = 10;
const MIN_UNMATCHED = 10;
/** Of each code. One outage may fail thousands of routes. */
const MAX_FINDINGS = 20;
const MAX_UNMATCHED_FINDINGS = 5;

/** Call it once the collector has gathered. */
export async function trafficFindings(collector: Collector, rules: Rules, role: Role): Promise<Finding[]> {
  const recent = await collector.history.recent('route');
  // Also those from before a change, since the figures have them too.
  const refusals = collector.failures.lately('refusal').map((failure) => failureFor(role, failure));
  // The checks of the objects name a faulty rule already.
  const failed = failedRoutes(collector).filter(({ worst }) => worst.request.cause?.kind !== 'faulty_rule');
  const routes = failed.filter(({ hasRecovered }) => !hasRecovered);
  return [
    ...firstOf(
      routes.map((route) => routeFinding(route, role)),
      'failing route',
      '`gw failures` lists them.',
    ),
    ...firstOf(failingNodes(collector, rules, failed), 'failing node', '`gw tap` shows each try.'),
    ...firstOf(refusingRoutes(recent, refusals), 'route', '`gw route list --watch` shows them.'),
    ...firstOf(spentQuotas(standingFailures(collector, 'refusal')), 'limit', '`gw failures` lists them.'),
    ...unmatchedPaths(standingFailures(collector, 'unmatched')),
  ];
}

function routeFinding({ id, failed, requests, passedSince, worst }: FailingRoute, role: Role): Finding {
  const { cause } = failureFor(role, worst).request;
  return {
    severity: failed >= requests * BROKEN_SHARE && passedSince === 0 ? 'error' : 'warning',
    code: 'failing-route',
    subject: keyOf({ kind: 'route', id }),
    problem: `route ${id} failed ${shareOf(failed, requests)} ${LATELY}: ${cause?.summary}`,
    fix: cause?.next_step ?? '',
  };
}

function shareOf(failed: number, requests: number): string {
  if (requests === 1) return 'its only request';
  return `${failed === requests ? 'all' : `${failed.toLocaleString('en')} of`} its ${counted(requests, 'request')}`;
}

/** Retries hide these from clients, for as long as another node is left. */
function failingNodes({ history, changes }: Collector, rules: Rules, routes: readonly FailingRoute[]): Finding[] {
  // A node that failed a route is in the route's finding. Once the route has recovered, only a later failure counts.
  const explainedUntil = new Map<string, number>();
  for (const {
    hasRecovered,
    worst: { request, last },
  } of routes) {
    const node = `${request.cause?.subject} ${request.node}`;
    const until = hasRecovered ? Date.parse(last) + request.total_ms + DURATION_SPREAD_MS : Number.POSITIVE_INFINITY;
    explainedUntil.set(node, Math.max(until, explainedUntil.get(node) ?? 0));
  }
  return history.failingNodes().flatMap(({ owner, address, unanswered, latest, lastAt }) => {
    const { key } = splitPlace(owner);
    // A slow answer is more likely the request's doing than the node's, and the route's finding has it.
    if (typeof latest === 'number' || latest.timeout === 'read' || unanswered < MIN_NODE_FAILURES) return [];
    if (lastAt <= (explainedUntil.get(`${key} ${address}`) ?? 0)) return [];
    if (changes.hasChanged([key], lastAt) || !isInUse(owner, address, rules)) return [];
    const { summary, next_step } = causeOfFailure(latest, { node: address, owner });
    return {
      severity: 'warning',
      code: 'failing-node',
      subject: key,
      problem: `a node of ${describeKey(owner)} failed ${counted(unanswered, 'time')} in the last minute: ${summary}`,
      fix: next_step,
    };
  });
}

function isInUse(owner: string, address: string, rules: Rules): boolean {
  const ref = parseKey(splitPlace(owner).key);
  const upstream = ref && rules.upstreamsIn(ref).find((each) => each.owner === owner);
  if (!upstream) return false;
  // With workers, the primary may never have resolved the names.
  const labels =
    upstream.nodes.known()?.nodes.map(({ label }) => label) ?? upstream.nodes.configured.map(formatAddress);
  return upstream.nodes.service !== undefined || labels.includes(address);
}

/** Some 4xx are the clients' own doing. When nearly all requests get one, a rule is the likelier cause. */
function refusingRoutes({ seconds, objects }: RecentTraffic, refusals: readonly Failure[]): Finding[] {
  const since = Date.now() - (seconds + 1) * 1000;
  const recent = refusals.filter(({ last }) => Date.parse(last) >= since);
  // Reversed, so that a route's most frequent refusal is the one that stays.
  const causes = new Map(recent.reverse().map(({ request }) => [request.route, request.cause]));
  const refusing = objects.filter(
    ({ requests, status_4xx }) => status_4xx >= Math.max(MIN_REFUSED, requests * REFUSED_SHARE),
  );
  return refusing.flatMap(({ id, requests, status_4xx }) => {
    const subject = keyOf({ kind: 'route', id });
    const cause = causes.get(id);
    if (cause?.kind === 'quota') return [];
    const look = 'Check what the upstream gets with `gw explain`, and what has changed with `gw history`.';
    return {
      severity: 'warning',
      code: 'refusing-route',
      subject,
      problem: `route ${id} gave a 4xx to ${status_4xx.toLocaleString('en')} of its last ${counted(requests, 'request')}: ${cause?.summary ?? 'the upstream refused them'}`,
      fix: cause?.next_step ?? look,
    };
  });
}

function spentQuotas(refusals: readonly Failure[]): Finding[] {
  return refusals.flatMap(({ count, request: { cause, consumer, route } }) => {
    if (cause?.kind !== 'quota' || consumer === undefined) return [];
    return {
      severity: 'warning',
      code: 'quota-reached',
      subject: keyOf({ kind: 'consumer', id: consumer }),
      problem: `${route === undefined ? 'the gateway' : `route ${route}`} refused ${counted(count, 'request')} of consumer ${consumer} ${LATELY}: ${cause.summary}`,
      fix: cause.next_step,
    };
  });
}

function unmatchedPaths(unmatched: readonly Failure[]): Finding[] {
  const frequent = unmatched.filter(({ count }) => count >= MIN_UNMATCHED).slice(0, MAX_UNMATCHED_FINDINGS);
  return frequent.map(({ count, request: { method, scheme, host, uri } }) => {
    const path = uri.replace(/\?.*/s, '');
    // A client chooses the method, and may give one that reads as an option.
    const words = [...(method.startsWith('-') ? ['--'] : []), method, host ? `${scheme}://${host}${path}` : path];
    return {
      severity: 'warning',
      code: 'unmatched-path',
      problem: `${counted(count, 'request')} for ${method} ${host}${path} matched no route ${LATELY}`,
      fix: `Add a route, or correct the client. \`gw explain ${words.map(shellWord).join(' ')}\` shows the routes that nearly match.`,
    };
  });
}

function firstOf(findings: Finding[], noun: string, fix: string): Finding[] {
  const [next] = findings.slice(MAX_FINDINGS);
  if (!next) return findings;
  const problem = `${counted(findings.length - MAX_FINDINGS, `more ${noun}`)} like these ${findings.length - MAX_FINDINGS === 1 ? 'is' : 'are'} left out`;
  return [...findings.slice(0, MAX_FINDINGS), { severity: 'warning', code: next.code, problem, fix }];
}
