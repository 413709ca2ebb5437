import { describeError, errorCode } from '../../src/errors.ts';
import { type LessonFile, type ProbeKind, probeOf, type Step } from '../catalogue/lesson.ts';
import { filledIn, MARK } from '../catalogue/placeholders.ts';
import type { RunningStack } from '../stacks/manager.ts';
import { newMark } from '../stacks/marks.ts';
import { expectedWords, foundWords, type Mismatch, mismatchesOf, pick, textOf } from './expectation.ts';
import type { Observation, Probe } from './probe.ts';
import { admin, explain, gw, send } from './request-probes.ts';
import { limitersOf, SandboxGateway } from './sandbox-gateway.ts';
import { logs, metrics, traces } from './signal-probes.ts';

const PROBES: Readonly<Record<ProbeKind, Probe>> = { send, explain, admin, gw, metrics, logs, traces };

export interface Failure {
  readonly sent: readonly string[];
  readonly expected: readonly string[];
  readonly got: readonly string[];
  readonly cause: string;
}

/** A check ends at its first failure, since what follows rests on it. */
export interface Report {
  readonly goals: readonly string[];
  /** How many of the goals are reached. */
  readonly reached: number;
  readonly failure?: Failure;
}

export async function runCheck(lesson: LessonFile, running: RunningStack): Promise<Report> {
  const { check: steps, symptoms_only: isSymptomsOnly = false } = lesson;
  const { rules } = await running.withAdmin((client) => client.rules.all());
  const mark = newMark();
  const values: Record<string, string> = { [MARK]: mark };
  const goals = steps.flatMap(({ goal }) => goal ?? []);
  const hasQuotas = rules.some(({ value }) => limitersOf(value).length > 0);
  let started: SandboxGateway | undefined;
  const sandbox = async (): Promise<SandboxGateway> => {
    started ??= await SandboxGateway.start(running, rules);
    return started;
  };
  const flush = async (): Promise<void> => {
    await started?.stop({ flush: true });
    started = undefined;
  };
  let reached = -1;
  try {
    for (const written of steps) {
      if (written.goal !== undefined) reached++;
      const step = filledIn(written, values);
      const { kind, subject } = probeOf(step);
      const isMet = (value: unknown): boolean => mismatchesOf(step, value).length === 0;
      const observation = await PROBES[kind](subject, { step, running, mark, hasQuotas, isMet, sandbox, flush });
      if (observation.value === undefined || !isMet(observation.value))
        return { goals, reached, failure: await failureOf(step, observation, isSymptomsOnly) };
      for (const [name, path] of Object.entries(step.keep ?? {}))
        values[name] = textOf(pick(observation.value, path) ?? '').trim();
    }
    return { goals, reached: goals.length };
  } catch (error) {
    if (errorCode(error) !== 'BAD_WORK') throw error;
    return { goals, reached, failure: { sent: [], expected: [], got: [], cause: describeError(error) } };
  } finally {
    await started?.stop();
  }
}

async function failureOf(step: Step, observation: Observation, isSymptomsOnly: boolean): Promise<Failure> {
  const { value, sent, got, log = [], cause } = observation;
  const mismatches = mismatchesOf(step, value);
  const path = value === undefined && step.expect.seconds ? 'seconds' : (mismatches[0]?.path ?? 'status');
  const guess = typeof step.cause === 'object' ? step.cause[path] : step.cause;
  if (step.hidden || (isSymptomsOnly && !step.send)) return { sent: [], expected: [], got: [], cause: guess ?? '' };
  const seen = isSymptomsOnly ? undefined : await cause?.(path === 'status');
  const logged = isSymptomsOnly ? [] : log.map((line) => `The gateway's log: ${line}`);
  const isShown = ({ path }: Mismatch): boolean =>
    value !== undefined && /^(headers|cookies|json)\.|^seconds$/.test(path);
  return {
    sent,
    expected: step.in_words ? [step.in_words] : mismatches.map(expectedWords),
    got: [...mismatches.filter(isShown).map(foundWords), ...got, ...logged],
    cause: [seen?.isCertain ? undefined : guess, seen?.text].filter(Boolean).join(' '),
  };
}
