// What is written about a verdict: a condition, an Ingress's addresses, an Event.
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, valueAt } from '../../../src/json.ts';
import type { KubeObject } from '../objects.ts';
import type { Verdict } from './verdict.ts';

/** The name that apisix-ingress-controller gives it, which people's scripts wait for. */
const CONDITION_TYPE = 'ResourcesAvailable';
const COMPONENT = 'gw-controller';
/** An Event's name is its object's and a suffix, within 253 characters. */
const MAX_NAME_STEM = 230;

const timestamp = (): string => new Date().toISOString().replace(/\.\d+Z$/, 'Z');

function conditionsOf(object: KubeObject): JsonObject[] {
  return [valueAt(object, ['status', 'conditions'])].flat().filter(isObject);
}

function conditionFor({ object, isSynced, reason, message }: Verdict): JsonObject {
  const observedGeneration = object.metadata.generation;
  return { type: CONDITION_TYPE, status: isSynced ? 'True' : 'False', reason, message, observedGeneration };
}

/** Whether the status of `current` already tells the verdict. */
export function showsVerdict(current: KubeObject, verdict: Verdict): boolean {
  const wanted = Object.entries(conditionFor(verdict));
  return conditionsOf(current).some((condition) => wanted.every(([name, value]) => condition[name] === value));
}

/** The fields of the status that need to change, if any do. An Ingress has no conditions. */
export function statusChange(
  current: KubeObject,
  verdict: Verdict,
  addresses: readonly JsonObject[] | undefined,
): JsonObject | undefined {
  if (current.kind === 'Ingress') {
    const shown = valueAt(current, ['status', 'loadBalancer', 'ingress']) ?? [];
    return !addresses || isDeepStrictEqual(shown, addresses) ? undefined : { loadBalancer: { ingress: addresses } };
  }
  if (showsVerdict(current, verdict)) return undefined;
  const [wanted, all] = [conditionFor(verdict), conditionsOf(current)];
  const unchanged = all.find(({ type, status }) => type === CONDITION_TYPE && status === wanted.status);
  const lastTransitionTime = unchanged?.lastTransitionTime ?? timestamp();
  return { conditions: [...all.filter(({ type }) => type !== CONDITION_TYPE), { ...wanted, lastTransitionTime }] };
}

export function eventFor(verdict: Verdict, namespace: string, identity: string): JsonObject {
  const { apiVersion, kind, metadata } = verdict.object;
  const stem = metadata.name.slice(0, MAX_NAME_STEM).replace(/[.-]+$/, '');
  const now = timestamp();
  return {
    apiVersion: 'v1',
    kind: 'Event',
    // Names that sort by age keep the Events of one second in order.
    metadata: {
      namespace,
      name: `${stem}.${Math.round((performance.timeOrigin + performance.now()) * 1000).toString(16)}`,
    },
    // The API server wants the two namespaces alike, even for an object that has none.
    involvedObject: { apiVersion, kind, namespace, name: metadata.name, uid: metadata.uid },
    type: verdict.isSynced && !verdict.hasWarnings ? 'Normal' : 'Warning',
    reason: verdict.reason,
    message: verdict.message,
    source: { component: COMPONENT },
    reportingComponent: COMPONENT,
    reportingInstance: identity,
    firstTimestamp: now,
    lastTimestamp: now,
    count: 1,
  };
}
