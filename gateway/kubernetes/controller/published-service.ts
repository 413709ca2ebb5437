import { isIP } from 'node:net';
import { describeError } from '../../../src/errors.ts';
import { type JsonObject, valueAt } from '../../../src/json.ts';
import { apiPath, type NamespacedName } from './kube-api.ts';
import { pause } from './pause.ts';
import type { StatusParts } from './status-writer.ts';

/** Tells a Service's outside addresses whenever they change. It polls, which needs the right to that one Service only. */
export async function followAddresses(
  { namespace, name }: NamespacedName,
  { api, timings, log }: Pick<StatusParts, 'api' | 'timings' | 'log'>,
  onChange: (addresses: JsonObject[]) => void,
  signal: AbortSignal,
): Promise<void> {
  for (let last: string | undefined; !signal.aborted; await pause(timings.probe, signal)) {
    try {
      const addresses = addressesOf(await api.send({ path: apiPath('v1', namespace, 'services', name), signal }));
      if (JSON.stringify(addresses) !== last) onChange(addresses);
      last = JSON.stringify(addresses);
    } catch (error) {
      const cause = describeError(error);
      if (cause !== last && !signal.aborted) log.warn(`cannot read the Service ${namespace}/${name}`, { cause });
      last = cause;
    }
  }
}

function addressesOf(service: JsonObject): JsonObject[] {
  const balancers = (valueAt(service, ['status', 'loadBalancer', 'ingress']) ?? []) as JsonObject[];
  const external = (valueAt(service, ['spec', 'externalIPs']) ?? []) as string[];
  const names = [...balancers.flatMap(({ ip, hostname }) => [ip, hostname]), ...external].filter(Boolean).map(String);
  return [...new Set(names)].sort().map((address) => (isIP(address) ? { ip: address } : { hostname: address }));
}
