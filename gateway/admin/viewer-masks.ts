// What a viewer's key is not shown, beyond the private keys that nobody is.

import type { GatewayStatus } from '../../src/client/types.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { ObjectChange } from '../../src/insight/history.ts';
import type { Failure } from '../../src/insight/traffic.ts';
import { mapStrings, valueAt } from '../../src/json.ts';
import type { Rule } from '../../src/resources/keys.ts';
import { withManagerMasked } from '../../src/resources/manager-credentials.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { forViewer } from '../telemetry/diagnosis/diagnose.ts';
import type { Role } from './access.ts';

export function objectFor<T extends Rule>(role: Role, object: T): T {
  return role === 'viewer' && object.kind === 'secret' ? { ...object, value: withManagerMasked(object.value) } : object;
}

export function ruleFor(role: Role, rule: LiveRule): LiveRule {
  const shown = objectFor(role, rule);
  return shown === rule ? rule : { ...shown, credentialsMasked: true };
}

/** The addresses of etcd may have a password in them. */
export function statusFor(role: Role, status: GatewayStatus): GatewayStatus {
  if (role !== 'viewer') return status;
  const store = mapStrings(status.store, (text) => text.replace(/:\/\/[^/\s]*@/g, `://${MASK}@`));
  return { ...status, store: store as GatewayStatus['store'] };
}

export function changeFor(role: Role, change: ObjectChange): ObjectChange {
  if (role !== 'viewer' || change.kind !== 'secret') return change;
  const masked = (side: 'before' | 'after', { path, [side]: value }: ObjectChange['diff'][number]): unknown =>
    // The expiry is listed as a field, and is none.
    valueAt(change[side], path) === undefined ? value : withManagerMasked(value, path);
  return {
    ...change,
    before: withManagerMasked(change.before),
    after: withManagerMasked(change.after),
    diff: change.diff.map((field) => ({ ...field, before: masked('before', field), after: masked('after', field) })),
  };
}

export function failureFor(role: Role, failure: Failure): Failure {
  return role === 'viewer' ? { ...failure, request: forViewer(failure.request) } : failure;
}
