import type { CauseKind } from '../../../src/insight/diagnosis.ts';
import type { Failure } from '../../../src/insight/traffic.ts';
import { clipped } from '../../../src/text/wording.ts';
import type { Context } from '../../pipeline/context.ts';
import type { Redactor } from '../../sdk/redactor.ts';
import { causeKindOf, diagnose } from '../diagnosis/diagnose.ts';
import { summarise } from '../summary.ts';

/** Each has room of its own, so that a scanner's 404s or a flood of 401s never push out a real fault. */
export type FailureClass = 'fault' | 'refusal' | 'unmatched';

/** Requests that failed alike since the last report. */
export interface FailureGroup {
  readonly key: string;
  readonly class: FailureClass;
  readonly request: Failure['request'];
  count: number;
  /** When the latest arrived, in milliseconds since 1970. */
  lastAt: number;
}

/** Describing a request costs far more than counting it, so a process describes only so many a second. */
export const MAX_GROUPS: Readonly<Record<FailureClass, number>> = { fault: 500, refusal: 200, unmatched: 200 };
const MAX_TEXT_LENGTH = 500;

/** Groups one process's failed requests. */
export class FailureMeter {
  readonly #redactor: Redactor;
  #groups = new Map<string, FailureGroup>();
  #sizes = { fault: 0, refusal: 0, unmatched: 0 };

  constructor(redactor: Redactor) {
    this.#redactor = redactor;
  }

  count(context: Context): void {
    const kind = causeKindOf(context);
    if (kind === undefined) return;
    const itsClass = classOf(kind, context.response?.status ?? 0);
    const key = groupKey(itsClass, kind, context);
    const arrivedAt = Date.now() - context.elapsedMs;
    const known = this.#groups.get(key);
    if (known) {
      known.count++;
      known.lastAt = Math.max(known.lastAt, arrivedAt);
    } else if (this.#sizes[itsClass]++ < MAX_GROUPS[itsClass])
      this.#groups.set(key, { key, class: itsClass, request: this.#describe(context), count: 1, lastAt: arrivedAt });
  }

  drain(): FailureGroup[] {
    const groups = [...this.#groups.values()];
    this.#groups = new Map();
    this.#sizes = { fault: 0, refusal: 0, unmatched: 0 };
    return groups;
  }

  #describe(context: Context): Failure['request'] {
    const summary = summarise(context, this.#redactor);
    const [uri, host, method] = [summary.uri, summary.host, summary.method].map((text) =>
      clipped(text, MAX_TEXT_LENGTH),
    );
    // A copy, since a slice of the request's head would keep all of it in memory.
    return JSON.parse(JSON.stringify({ ...summary, uri, host, method, ...diagnose(context) }));
  }
}

function classOf(kind: CauseKind, status: number): FailureClass {
  if (kind === 'no_route') return 'unmatched';
  const isRefusal = kind === 'quota' || kind === 'bad_request' || kind === 'client_closed';
  return isRefusal || (kind === 'plugin' && status < 500) ? 'refusal' : 'fault';
}

function groupKey(itsClass: FailureClass, kind: CauseKind, context: Context): string {
  const { route, response, endedBy, consumer, attempts, method, host, matchedPath } = context;
  if (itsClass === 'unmatched') return `- ${method.slice(0, 20)} ${host.slice(0, 100)} ${matchedPath.slice(0, 200)}`;
  const who = itsClass === 'refusal' ? consumer?.username : attempts.at(-1)?.node.label;
  return `${kind} ${response?.status} ${route?.id} ${endedBy} ${who}`;
}
