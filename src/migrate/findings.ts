// What `gw migrate check` reports.
import { capitalised } from '../text/wording.ts';

/** A blocker fails requests or the start. A warning changes what somebody relies on. A note seldom needs anything. */
export const SEVERITIES = ['blocker', 'warning', 'note'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** An object, a setting or a file. */
export interface Subject {
  readonly name: string;
  /** For an object, such as `routes/1`. */
  readonly key?: string;
  /** `FILE:LINE`, for what is written in a file. */
  readonly at?: string;
}

export interface Remark {
  readonly severity: Severity;
  /** Which check found it, such as `missing-plugin`. */
  readonly code: string;
  readonly problem: string;
  readonly fix: string;
}

export interface MigrationFinding extends Remark {
  readonly direction: 'to-gw' | 'back';
  readonly subjects: readonly Subject[];
}

export interface MigrationReport {
  /** The move that the blockers are about. */
  readonly direction: MigrationFinding['direction'];
  /** Where the settings and the rules were read; null for what was not. */
  readonly config: string | null;
  readonly rules: string | null;
  readonly objects: number;
  /** How many of them gw cannot use. */
  readonly unusable: number;
  /** The gravest first, and among those the one with most subjects. */
  readonly findings: readonly MigrationFinding[];
}

/** Gathers remarks. Those that read the same become one finding, with all their subjects. */
export class Findings {
  readonly #direction: MigrationFinding['direction'];
  readonly #groups = new Map<string, { remark: Remark; subjects: Map<string, Subject> }>();

  constructor(direction: MigrationFinding['direction']) {
    this.#direction = direction;
  }

  add({ severity, code, problem, fix }: Remark, subject?: Subject): void {
    const key = [severity, code, problem, fix].join('\n');
    const group = this.#groups.get(key) ?? { remark: { severity, code, problem, fix }, subjects: new Map() };
    this.#groups.set(key, group);
    if (subject) group.subjects.set(`${subject.name} ${subject.key ?? subject.at}`, subject);
  }

  list(): MigrationFinding[] {
    return [...this.#groups.values()].map(({ remark, subjects }) => ({
      direction: this.#direction,
      ...remark,
      subjects: [...subjects.values()],
    }));
  }
}

export function byUrgency(a: MigrationFinding, b: MigrationFinding): number {
  return SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) || b.subjects.length - a.subjects.length;
}

/** Many of gw's messages end in their own fix, after a semicolon. */
export function causeAndFix(message: string, otherwise: string): Pick<Remark, 'problem' | 'fix'> {
  const [cause = '', fix] = message.replace(/\.$/, '').split(/; (.*)/s);
  return { problem: `${cause}.`, fix: fix ? `${capitalised(fix)}.` : otherwise };
}
