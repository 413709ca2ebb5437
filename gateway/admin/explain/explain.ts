// Runs a request through the real proxy path, against a dry run of the rules, and says what happened.

import { formatAddress } from '../../../src/address.ts';
import type { ExplainedUpstream, ExplainRequest, Explanation, NearMiss } from '../../../src/insight/explanation.ts';
import { tryParseJson, valueAt } from '../../../src/json.ts';
import type { Log, LogFields } from '../../base/log.ts';
import { runInSlices, type Work } from '../../base/time-slices.ts';
import { fromBytes } from '../../http/bytes.ts';
import { HeaderName } from '../../http/headers.ts';
import type { Context } from '../../pipeline/context.ts';
import { createProxy, type ProxyOptions } from '../../pipeline/proxy.ts';
import type { Author } from '../../rules/compile-scope.ts';
import type { Rules } from '../../rules/rules.ts';
import { Trial } from '../../rules/trial.ts';
import { isUp } from '../../upstream/health/board.ts';
import type { TargetNode } from '../../upstream/node-list.ts';
import type { ConnectionPools } from '../../upstream/pool.ts';
import type { CompiledUpstream } from '../../upstream/upstream.ts';
import { metConditions } from './conditions.ts';
import { DryExchange, type OwnPorts } from './dry-exchange.ts';
import { DryRun, type DryRunHooks, identifyAsRecorded, likeliest, type Prospect } from './dry-run.ts';
import { nearMisses } from './near-misses.ts';
import { listPlugins } from './plugin-list.ts';
import { withoutResolvedValues } from './withheld.ts';

export interface Stage {
  readonly rules: Rules;
  readonly proxy: Omit<ProxyOptions, 'rules' | 'observer' | 'pools' | 'log' | 'serverHeader'>;
  readonly ports: OwnPorts;
}

const UNSEEN = { onStart() {}, onEnd() {} };

export async function explain(stage: Stage, request: ExplainRequest, author: Author): Promise<Explanation> {
  const { rules } = stage;
  const trial = new Trial(rules, author);
  let findMisses: Work<NearMiss[]> | undefined;
  let vars: string[] | undefined;
  const explanation = await dryRunRequest(stage, trial, request, {
    identify: request.recorded && identifyAsRecorded(rules, request.recorded),
    onMatch(context, route) {
      vars = route && metConditions(rules, route, context);
      findMisses = nearMisses(rules, context, route);
    },
  }).finally(() => trial.close());
  const shown = author === 'viewer' ? withoutResolvedValues(explanation, rules) : explanation;
  return {
    ...shown,
    route: shown.route && { ...shown.route, vars },
    near_misses: findMisses ? await runInSlices(findMisses) : [],
  };
}

/** All of an explanation but its near misses. */
export async function dryRunRequest(
  { rules, proxy, ports }: Stage,
  trial: Trial,
  request: ExplainRequest,
  hooks: DryRunHooks,
): Promise<Explanation> {
  const exchange = new DryExchange(request, ports);
  const dryRun = new DryRun(rules, trial.environment.lua(), hooks);
  let cause: string | undefined;
  const note = (_message: string, fields: LogFields = {}): void => {
    cause ||= fields.cause?.toString();
  };
  const log: Log = { info: note, warn: note, error: note, notice: note };
  const serverHeader = new HeaderName('Server').with('gw');
  // A dry run gives out no upstream, so nothing asks for a connection.
  const pools = undefined as unknown as ConnectionPools;
  createProxy({ ...proxy, rules: dryRun, observer: UNSEEN, pools, log, serverHeader })(exchange);
  await exchange.ended;

  const { context, route } = dryRun;
  const { head, peer } = exchange;
  const prospects = dryRun.prospects();
  const describe = (prospect: Prospect | undefined): ExplainedUpstream | null =>
    context && prospect?.upstream ? describeUpstream(prospect.upstream, context, rules) : null;
  const split = prospects.map((prospect) => ({
    weight: prospect.weight,
    upstream: describe(prospect),
    refusal: prospect.refusal,
  }));
  return {
    request: {
      method: head.method,
      host: context?.host ?? head.authority,
      path: fromBytes(context?.matchedPath ?? head.target.split('?', 1).join()),
      client: (context?.firstPeer ?? peer).remoteAddress,
    },
    route: route
      ? {
          id: route.id,
          name: route.name,
          uri: fromBytes(context?.pattern?.uri ?? ''),
          host: context?.matchedHost || undefined,
          service: route.serviceId,
        }
      : null,
    near_misses: [],
    consumer: context?.consumer?.username ?? null,
    group: context?.consumer?.groupId ?? null,
    plugins: context ? listPlugins(rules, dryRun) : [],
    upstream: describe(likeliest(prospects)),
    ...(split.length > 1 && { split }),
    outcome: outcomeOf(dryRun, exchange, cause, rules),
    depends_on: [...dryRun.dependencies],
  };
}

function outcomeOf(
  { reachedUpstream, declaredAnswer, context }: DryRun,
  exchange: DryExchange,
  cause: string | undefined,
  rules: Rules,
): Explanation['outcome'] {
  if (reachedUpstream) return { kind: 'proxied', detail: 'it goes to the upstream' };
  const [status, plugin] = [exchange.response?.status, context?.endedBy];
  if (declaredAnswer)
    return {
      kind: 'answered',
      status: declaredAnswer.status && status,
      plugin,
      detail: `${plugin} answers with ${declaredAnswer.answers}`,
    };
  const message = cause ?? gistOf(exchange, rules);
  if (plugin !== undefined)
    return { kind: 'answered', status, plugin, detail: `${plugin} answers ${status}${message ? `: ${message}` : ''}` };
  const isUnmatched = context !== undefined && !context.route && cause === undefined && status === 404;
  return {
    kind: 'refused',
    status,
    detail: `the gateway answers ${status}: ${isUnmatched ? 'no route matches' : message}`,
  };
}

/** Where a response redirects to, or else the message in its body. */
function gistOf({ response, responseBody }: DryExchange, { environment }: Rules): string | undefined {
  const location = response?.headers.get('location');
  if (location) return `to ${fromBytes(environment.telemetry.redactor.uri(location))}`;
  const body = tryParseJson(responseBody);
  const said = valueAt(body, ['message']) ?? valueAt(body, ['error_msg']);
  return typeof said === 'string' ? said.replace(`${response?.status} `, '') : undefined;
}

function describeUpstream(upstream: CompiledUpstream, context: Context, { environment }: Rules): ExplainedUpstream {
  const { owner, type, scheme, checks } = upstream;
  const { method, upstreamPath, query, upstreamHost, exchange } = context;
  const set = upstream.nodes.known();
  const troubled = upstream.health.troubled(owner);
  const isHealthy = (node: TargetNode): boolean => isUp(troubled?.get(node.healthKey));
  // Only a hash picks without keeping count.
  const picked =
    upstream.hashKey &&
    set?.balancer.pick(set.nodes.some(isHealthy) ? isHealthy : undefined, upstream.hashKey(context));
  const nodes = set?.nodes.map((node) => ({
    address: node.label === formatAddress(node.address) ? node.label : `${node.label} (${formatAddress(node.address)})`,
    weight: node.weight,
    priority: node.priority,
    health: checks && (troubled?.get(node.healthKey) ?? 'healthy'),
    picked: picked && node === picked,
  }));
  const written = upstream.nodes.configured.map(({ weight, priority, ...node }) => ({
    address: upstream.nodes.service?.label ?? formatAddress(node),
    weight,
    priority,
  }));
  return {
    ...{ source: owner, type, scheme, method },
    uri: fromBytes(environment.telemetry.redactor.uri(query === '' ? upstreamPath : `${upstreamPath}?${query}`)),
    host: upstream.nodes.hostHeader(picked) ?? upstreamHost ?? exchange.head.authority,
    configured: written
      .map(
        ({ address, weight, priority }) =>
          address + (weight === 1 ? '' : `=${weight}`) + (priority === 0 ? '' : ` (priority ${priority})`),
      )
      .sort(),
    nodes: nodes ?? written,
  };
}
