// How a request ended, in words.
import type { Diagnosis, Timing, Try } from './diagnosis.ts';
import type { RequestSummary } from './tap.ts';

export type DiagnosedRequest = RequestSummary & Diagnosis;

const PHASES = [
  ['plugins', 'plugins_ms'],
  ['connect', 'connect_ms'],
  ['first byte', 'first_byte_ms'],
  ['body', 'body_ms'],
] as const;

/** The cause of a failure, or else who answered. It names a node alone only if that node gave the response. */
export function resultOf({ cause, ended_by, node, status }: DiagnosedRequest): string {
  if (cause) return cause.summary;
  if (ended_by !== undefined) return ended_by;
  if (node === undefined) return 'the gateway';
  // An earlier release gives no cause, and its 502 may be the node's or its own.
  return status >= 500 ? `last tried ${node}` : node;
}

/** The same, as the end of a sentence that starts with the status. */
export function resultPhrase(request: DiagnosedRequest): string {
  const { cause, ended_by, node, status } = request;
  const isAnswerer = !cause && (ended_by !== undefined || node === undefined || status < 500);
  return `${isAnswerer ? ' from' : ':'} ${resultOf(request)}`;
}

/** Each try with its number. Of very many, the gateway keeps the first ones and the last. */
export function numberedTries({ tries = [], attempts }: DiagnosedRequest): (Try & { readonly number: number })[] {
  return tries.map((each, index) => ({
    ...each,
    number: index === tries.length - 1 ? Math.max(attempts, tries.length) : index + 1,
  }));
}

export function hasFailed({ outcome, status = 0 }: Try): boolean {
  return outcome === 'answered' ? status >= 500 : outcome !== 'abandoned';
}

/** The phases that a request got to, in order. */
export function phasesOf(timing: Timing): (readonly [name: string, ms: number])[] {
  return PHASES.flatMap(([name, field]) => (timing[field] === undefined ? [] : [[name, timing[field]] as const]));
}
