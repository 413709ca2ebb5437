import { GwError } from '../../src/errors.ts';
import { Catalogue } from '../catalogue/catalogue.ts';
import type { Lesson } from '../catalogue/lesson.ts';
import { filledIn } from '../catalogue/placeholders.ts';
import { type Report, runCheck } from '../checks/run-check.ts';
import { SandboxGateway } from '../checks/sandbox-gateway.ts';
import { type RunningStack, StackManager } from '../stacks/manager.ts';
import type { Ports } from '../stacks/names.ts';
import type { Notify, StackKind } from '../stacks/stack.ts';
import { Folder } from '../storage/folder.ts';
import { ProgressFile } from '../storage/progress.ts';
import { keepTrafficFlowing, stopTraffic } from './live-traffic.ts';
import { setUp } from './setup.ts';

/** A lesson that is set up, with the stack's addresses in its text. */
export interface ActiveLesson {
  readonly lesson: Lesson;
  readonly running: RunningStack;
}

export interface EnterOptions {
  /** The current one, unless given. */
  readonly lesson?: Lesson;
  /** The one last used, unless given. */
  readonly stack?: StackKind;
  /** Set it up even if it is the current one. */
  readonly afresh?: boolean;
}

const hasLiveTraffic = ({ setup }: Lesson): boolean => setup?.live_traffic !== undefined;

/** One learner's workshop. The view, the commands and `verify` all work through this. */
export class Workshop {
  readonly folder: Folder;
  readonly progress: ProgressFile;
  readonly stacks: StackManager;
  /** Whether this process has started the stack. */
  hasStarted = false;
  #catalogue: Catalogue | undefined;

  constructor(folder = new Folder(), catalogue?: Catalogue, ports?: Partial<Ports>) {
    this.folder = folder;
    this.#catalogue = catalogue;
    this.progress = new ProgressFile(folder);
    this.stacks = new StackManager(folder, ports);
  }

  /** Read when first needed, so that a slip in a course cannot keep the stack from stopping. */
  get catalogue(): Catalogue {
    this.#catalogue ??= Catalogue.withOwn(this.folder.courses);
    return this.#catalogue;
  }

  get current(): Lesson {
    return this.catalogue.get(this.progress.read().current) ?? this.firstOpen(this.catalogue.lessons);
  }

  /** The current lesson, or once that is done, the next that is not. */
  get due(): Lesson {
    const { current } = this;
    const { lessons } = this.catalogue;
    return this.firstOpen([...lessons.slice(current.number - 1), ...lessons]);
  }

  firstOpen(lessons: readonly Lesson[]): Lesson {
    const { done } = this.progress.read();
    return lessons.find(({ id }) => !done.includes(id)) ?? (lessons[0] as Lesson);
  }

  /** Starts what is not running, and sets up what is not set up. */
  async enter({ lesson = this.current, stack, afresh = false }: EnterOptions, notify: Notify): Promise<ActiveLesson> {
    const kind = stack ?? this.stacks.last?.kind ?? 'embedded';
    const isReady = !afresh && this.#isSetUp(lesson, kind);
    let running = await this.stacks.running();
    // A restart empties the gateway's figures and recent failures, where those of the last lesson would mislead.
    const mustRestart = running?.kind === kind && hasLiveTraffic(lesson) && !this.#isSetUp(lesson, kind);
    if (running?.kind !== kind || !this.#isSetUp(lesson, kind)) this.stopTraffic();
    if (running?.kind !== kind) {
      // A config.yaml that is about to be replaced must not keep the gateway from starting.
      running = await this.stacks.start(kind, notify, () =>
        isReady ? this.folder.prepare() : this.folder.writeLessonFiles({}, notify),
      );
      this.hasStarted = true;
    }
    const active = { lesson: filledIn(lesson, running.values), running };
    if (!isReady) {
      this.progress.update(() => ({ current: lesson.id, preparedOn: undefined }));
      await setUp(active.lesson.setup ?? {}, running, notify, { mustRestart });
      this.progress.update(() => ({ preparedOn: kind }));
    }
    await this.keepTraffic(active);
    return active;
  }

  /** Starts the lesson's live traffic, if it has any and none flows. */
  async keepTraffic({ lesson, running }: ActiveLesson): Promise<void> {
    const requests = lesson.setup?.live_traffic;
    if (requests && this.#isSetUp(lesson, running.kind))
      await keepTrafficFlowing(this.folder, running.values.proxy, requests);
  }

  stopTraffic(): void {
    stopTraffic(this.folder);
  }

  async check({ lesson, running }: ActiveLesson): Promise<Report> {
    const report = await runCheck(lesson, running);
    // Another terminal may have moved on meanwhile, to a lesson whose start is this one's solution.
    if (!report.failure && this.#isSetUp(lesson, running.kind))
      this.progress.update(({ done }) => ({ done: [...new Set([...done, lesson.id])] }));
    return report;
  }

  openHintCount({ id, hints }: Lesson): number {
    return Math.min(hints.length, this.progress.read().hints[id] ?? 0);
  }

  /** False if they are all open already. */
  openHint(lesson: Lesson): boolean {
    const open = this.openHintCount(lesson);
    if (open === lesson.hints.length) return false;
    this.progress.update(({ hints }) => ({ hints: { ...hints, [lesson.id]: open + 1 } }));
    return true;
  }

  /** The files are tried on a sandbox first, so that a slip in them leaves the gateway running. */
  async restart(running: RunningStack): Promise<void> {
    const sandbox = await SandboxGateway.start(running, []).catch((cause: GwError) => {
      throw new GwError(cause.code, cause.message, {
        fix: 'The gateway was not restarted, and still has its old settings.',
        cause,
      });
    });
    await sandbox.stop();
    await running.stack.restartGateway(running.ports);
  }

  async down(): Promise<void> {
    const { last } = this.stacks;
    this.stopTraffic();
    await last?.stack.down(last.ports);
  }

  #isSetUp({ id }: Lesson, kind: StackKind): boolean {
    const { current, preparedOn } = this.progress.read();
    return current === id && preparedOn === kind;
  }
}
