// What a lesson's file says. docs/writing-courses.md describes it for trainers.
import type { JsonObject } from '../../src/json.ts';

export type Literal = string | number | boolean;

export interface Conditions {
  readonly contains?: string;
  readonly matches?: string;
  readonly one_of?: readonly Literal[];
  readonly not?: Literal;
  readonly at_least?: number;
  readonly at_most?: number;
  readonly type?: 'string' | 'number' | 'boolean' | 'array' | 'object';
  readonly present?: boolean;
}

export type Matcher = Literal | Conditions;

export const PROBE_KINDS = ['send', 'explain', 'admin', 'gw', 'metrics', 'logs', 'traces'] as const;
export type ProbeKind = (typeof PROBE_KINDS)[number];

export interface Request {
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly times?: number;
}

/** It has exactly one of the probes. */
export interface Step extends Request, Partial<Readonly<Record<ProbeKind, string>>> {
  /** Without one, it belongs to the goal before it. */
  readonly goal?: string;
  readonly client?: string;
  /** For `send`: to the learner's own gateway, and not its copy. */
  readonly live?: boolean;
  /** Its failure shows only the goal and `cause`, since the rest would give the answer away. */
  readonly hidden?: boolean;
  /** By the path of a value in what the probe found. */
  readonly expect: Readonly<Record<string, Matcher>>;
  /** Says what is expected, where the paths would not. */
  readonly in_words?: string;
  /** Names for values that later steps use. */
  readonly keep?: Readonly<Record<string, string>>;
  /** For any failure, or by the path that failed. */
  readonly cause?: string | Readonly<Record<string, string>>;
}

/** Objects by their keys, such as `routes/1`. In a change, null deletes one. */
export type Rules = Readonly<Record<string, JsonObject | null>>;

export interface LiveRequest extends Omit<Request, 'times'> {
  readonly send: string;
  readonly per_second?: number;
}

export interface Setup {
  readonly rules?: Rules;
  /** Later revisions, for a lesson about the history. */
  readonly changes?: readonly Rules[];
  /** null makes sure that a file is not there. */
  readonly files?: Readonly<Record<string, string | null>>;
  readonly traffic?: readonly (Request & { readonly send: string })[];
  /** Sent over and over while the lesson is open. */
  readonly live_traffic?: readonly LiveRequest[];
}

export const SOLUTION_FORMS = ['gw', 'curl'] as const;
export type SolutionForm = (typeof SOLUTION_FORMS)[number];

/** What a learner is likely to try. */
export interface WrongAnswer {
  readonly name: string;
  /** A script, run on the lesson as it starts. */
  readonly run: string;
  /** Words that the check's reason must have. */
  readonly reason: string;
}

export interface LessonFile {
  readonly title: string;
  readonly explanation: string;
  readonly task: string;
  readonly hints: readonly string[];
  /** `first` is what both forms start with, such as writing a file. */
  readonly solution: Readonly<Record<SolutionForm, string>> & { readonly first?: string };
  readonly afterword?: string;
  readonly setup?: Setup;
  readonly check: readonly Step[];
  /** The task is to find a cause, so the check shows what a client would see, and no more. */
  readonly symptoms_only?: boolean;
  /** What the learner has to find out, and neither the task nor a failed check may say. */
  readonly spoilers?: readonly string[];
  readonly wrong_answers?: readonly WrongAnswer[];
}

export interface Lesson extends LessonFile {
  /** `course/name` */
  readonly id: string;
  /** From 1, through all courses. */
  readonly number: number;
  readonly course: Course;
}

export interface Course {
  readonly id: string;
  readonly folder: string;
  readonly title: string;
  readonly summary: string;
}

export function probeOf(step: Step): { kind: ProbeKind; subject: string } {
  const kind = PROBE_KINDS.find((name) => step[name] !== undefined) as ProbeKind;
  return { kind, subject: step[kind] as string };
}
