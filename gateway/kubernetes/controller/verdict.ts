import { formatProblem } from '../../../src/schema/problems.ts';
import type { KubeObject } from '../objects.ts';
import type { Report } from '../translator.ts';

/** The API server takes no longer message in an Event. */
const MAX_MESSAGE_BYTES = 1024;

/** Why a rule is not on the gateway. */
export interface Failure {
  readonly reason: 'RuleNotOwned' | 'GatewayError';
  readonly message: string;
}

/** What an object's status and Events are to say. */
export interface Verdict {
  readonly object: KubeObject;
  readonly isSynced: boolean;
  readonly hasWarnings: boolean;
  readonly reason: Failure['reason'] | 'ResourcesSynced' | 'ResourceSyncAborted';
  readonly message: string;
  /** Whether this leader changed one of its rules. */
  readonly wasWritten: boolean;
}

export function verdictOn(
  { object, errors, warnings }: Report,
  failures: readonly Failure[],
  wasWritten: boolean,
): Verdict {
  const causes = [...new Set([...errors.map(formatProblem), ...failures.map(({ message }) => message)])];
  const isSynced = causes.length === 0;
  const notes = warnings.map(formatProblem).join('; ');
  const whole = isSynced ? (notes ? `Synced, but ${notes}` : 'Synced') : causes.join('; ');
  return {
    object,
    isSynced,
    hasWarnings: warnings.length > 0,
    reason: errors.length > 0 ? 'ResourceSyncAborted' : (failures[0]?.reason ?? 'ResourcesSynced'),
    message: shortened(whole),
    wasWritten,
  };
}

function shortened(message: string): string {
  if (Buffer.byteLength(message) <= MAX_MESSAGE_BYTES) return message;
  const { read } = new TextEncoder().encodeInto(message, new Uint8Array(MAX_MESSAGE_BYTES - 3));
  return `${message.slice(0, read)}...`;
}
