import type { Step } from '../catalogue/lesson.ts';
import type { RunningStack } from '../stacks/manager.ts';
import type { Cause } from './causes.ts';
import type { SandboxGateway } from './sandbox-gateway.ts';

export interface Observation {
  /** What `expect` and `keep` look into. */
  readonly value: unknown;
  readonly sent: readonly string[];
  readonly got: readonly string[];
  /** What the gateway logged meanwhile. */
  readonly log?: readonly string[];
  /** Asked only after a failure. */
  cause?(isStatusWrong: boolean): Promise<Cause | undefined>;
}

export interface ProbeContext {
  readonly step: Step;
  readonly running: RunningStack;
  readonly mark: string;
  /** Whether a request to the learner's own gateway could spend one. */
  readonly hasQuotas: boolean;
  isMet(value: unknown): boolean;
  sandbox(): Promise<SandboxGateway>;
  /** Ends the sandbox, so that its logs and traces go out. A later step gets a new one. */
  flush(): Promise<void>;
}

/** `subject` is what the step gives under the probe's name. */
export type Probe = (subject: string, setting: ProbeContext) => Promise<Observation>;
