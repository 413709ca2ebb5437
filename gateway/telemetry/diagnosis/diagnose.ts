// Why a finished request ended as it did, and where its time went.
import type { Cause, CauseKind, Diagnosis, Timing, Try } from '../../../src/insight/diagnosis.ts';
import { valueAt } from '../../../src/json.ts';
import { keyOf, splitPlace } from '../../../src/resources/keys.ts';
import type { Context } from '../../pipeline/context.ts';
import type { Attempt } from '../../sdk/request-context.ts';
import { roundMs } from '../summary.ts';
import { causeOfFault } from './gateway-causes.ts';
import { causeOfFailure, describeFailure } from './node-causes.ts';

/** Nothing for a request that did not fail. Every request passes here, so it builds nothing. */
export function causeKindOf({ fault, attempts, response }: Context): CauseKind | undefined {
  if (fault) return fault.kind;
  const last = attempts.length > 0 ? attempts[attempts.length - 1] : undefined;
  if (last?.failure) return last.failure.kind;
  if (response === undefined || response.status < 500) return undefined;
  return last && last.status >= 500 ? 'upstream_status' : 'plugin';
}

export function diagnose(context: Context): Diagnosis {
  const { attempts, upstreamHeadMs } = context;
  const tries = attempts.map((attempt) =>
    describeTry(attempt, attempt === attempts.at(-1) && upstreamHeadMs !== undefined),
  );
  return { cause: causeOf(context), tries: tries.length > 0 ? tries : undefined, timing: timingOf(context) };
}

/** Where the detail begins, for the causes whose detail may show the value of a secret reference. */
const DETAIL_STARTS: Partial<Record<CauseKind, string>> = {
  plugin: ': ',
  plugin_failed: ': ',
  internal: ': ',
  quota: ', and ',
};

export function forViewer<T extends Diagnosis>(request: T): T {
  const { cause } = request;
  const start = cause && DETAIL_STARTS[cause.kind];
  return start ? { ...request, cause: { ...cause, summary: cause.summary.split(start)[0] } } : request;
}

function causeOf(context: Context): Cause | undefined {
  const kind = causeKindOf(context);
  if (kind === undefined) return undefined;
  const { route, response, endedBy, consumer, upstreamOwner: owner = '' } = context;
  const fault = context.fault ?? (kind === 'plugin' ? context.statusChange : undefined);
  const last = context.attempts.at(-1);
  const routeKey = route && keyOf({ kind: 'route', id: route.id });
  if (fault || !last || kind === 'plugin')
    return causeOfFault(
      { kind, detail: fault?.detail, subject: fault?.subject ?? routeKey },
      {
        status: fault?.status ?? response?.status ?? 0,
        plugin: fault?.plugin ?? endedBy,
        consumer: consumer?.username,
        node: last?.node.label,
      },
    );
  const node = last.node.label;
  const timeoutsFrom = (name: string): string | undefined =>
    valueAt(route?.value, ['timeout', name]) === undefined ? undefined : routeKey;
  if (last.failure) return causeOfFailure(last.failure, { node, owner, timeoutsFrom });
  return {
    kind,
    summary: `the upstream answered ${last.status} from ${node}`,
    next_step: `The gateway passed the request on, and the error is the service's own. Read the log of the service on ${node}.`,
    subject: splitPlace(owner).key,
  };
}

function describeTry({ node: { label: node }, status, failure }: Attempt, wasAnswered: boolean): Try {
  if (failure)
    return { node, outcome: failure.kind, status: wasAnswered ? status : undefined, detail: describeFailure(failure) };
  if (wasAnswered) return { node, outcome: 'answered', status, detail: `answered ${status}` };
  return { node, outcome: 'abandoned', detail: 'given up before it answered' };
}

/** The part in which the request ended gets the rest of its time. */
function timingOf(context: Context): Timing {
  const { attempts, elapsedMs, startedAt, upstreamStartedAt, upstreamConnectMs, upstreamHeadMs } = context;
  if (attempts.length === 0) return { plugins_ms: roundMs(elapsedMs) };
  const plugins = upstreamStartedAt - startedAt;
  const rest = elapsedMs - plugins;
  const [connected, answered] = [upstreamConnectMs ?? rest, upstreamHeadMs ?? rest];
  return {
    plugins_ms: roundMs(plugins),
    connect_ms: roundMs(connected),
    first_byte_ms: upstreamConnectMs === undefined ? undefined : roundMs(answered - connected),
    body_ms: upstreamHeadMs === undefined ? undefined : roundMs(rest - answered),
  };
}
