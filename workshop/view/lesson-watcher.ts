import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../src/errors.ts';
import type { WatchEvent } from '../../src/insight/watch.ts';
import { filledIn } from '../catalogue/placeholders.ts';
import type { Report } from '../checks/run-check.ts';
import type { ActiveLesson, EnterOptions, Workshop } from '../runner/workshop.ts';
import type { Notify } from '../stacks/stack.ts';
import type { Progress } from '../storage/progress.ts';

const POLL_MS = 500;
/** A solution is often several changes in a row. */
const SETTLE_MS = 200;

/** Keeps the check's verdict up to date with the rules, the learner's files, and what other terminals do. */
export class LessonWatcher {
  active: ActiveLesson;
  progress: Progress;
  report: Report | undefined;
  /** How many checks of this lesson have had a new outcome. */
  outcomes = 0;
  activity: 'checking' | 'setting up' | undefined;
  /** Why there is no verdict. */
  trouble: string | undefined;
  readonly #workshop: Workshop;
  readonly #onNews: () => void;
  readonly #closing = new AbortController();
  readonly #timer: NodeJS.Timeout;
  #isStale = false;
  #work: Promise<void> | undefined;
  #entering: Promise<void> | undefined;
  #files = '';

  constructor(workshop: Workshop, active: ActiveLesson, onNews: () => void) {
    this.#workshop = workshop;
    this.active = active;
    this.#onNews = onNews;
    this.progress = workshop.progress.read();
    this.#files = this.#fileTimes();
    this.#timer = setInterval(() => this.refresh(), POLL_MS);
    void this.#followGateway();
  }

  get isPassed(): boolean {
    return this.report !== undefined && !this.report.failure;
  }

  async enter(options: EnterOptions, notify: Notify): Promise<void> {
    const setUp = async (): Promise<void> => {
      await this.#work;
      this.activity = 'setting up';
      this.#onNews();
      const active = await this.#workshop.enter(options, notify);
      if (options.afresh || active.lesson.id !== this.active.lesson.id) [this.report, this.outcomes] = [undefined, 0];
      this.active = active;
    };
    this.activity = 'setting up';
    this.#entering = setUp();
    try {
      await this.#entering;
    } finally {
      [this.#entering, this.activity] = [undefined, undefined];
      this.refresh();
      this.recheck();
    }
  }

  get isEntering(): boolean {
    return this.#entering !== undefined;
  }

  recheck(): void {
    this.#isStale = true;
    if (!this.#entering) this.#work ??= this.#checkWhileStale();
  }

  /** Catches up with the files, and with the progress that other terminals make. */
  refresh(): void {
    if (this.#entering) return;
    try {
      const [files, progress, running] = [
        this.#fileTimes(),
        this.#workshop.progress.read(),
        this.#workshop.stacks.last,
      ];
      const lesson = this.#workshop.catalogue.get(progress.current);
      const hasMoved =
        lesson?.id !== this.active.lesson.id || running?.values.admin !== this.active.running.values.admin;
      const wasReady = this.progress.preparedOn !== undefined;
      if (JSON.stringify(progress) !== JSON.stringify(this.progress)) this.#onNews();
      this.progress = progress;
      if (lesson && running && hasMoved) {
        this.active = { lesson: filledIn(lesson, running.values), running };
        [this.report, this.outcomes] = [undefined, 0];
      }
      if (files !== this.#files || (hasMoved && lesson) || (!wasReady && progress.preparedOn)) this.recheck();
      this.#files = files;
    } catch (error) {
      this.#setTrouble(describeError(error));
    }
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#closing.abort();
    await Promise.allSettled([this.#work, this.#entering]);
    this.#workshop.stopTraffic();
  }

  async #checkWhileStale(): Promise<void> {
    await sleep(this.report ? SETTLE_MS : 0);
    while (this.#isStale && !this.#entering && !this.#closing.signal.aborted) {
      this.refresh();
      this.#isStale = false;
      if (this.progress.preparedOn === undefined) break;
      const { active } = this;
      this.activity = 'checking';
      this.#onNews();
      try {
        const report = await this.#workshop.check(active);
        if (active === this.active) this.#take(report);
      } catch (error) {
        this.trouble ??= describeError(error);
      }
      if (!this.#entering) this.activity = undefined;
      this.refresh();
      this.#onNews();
    }
    this.#work = undefined;
  }

  #take(report: Report): void {
    const gist = (each: Report | undefined): string => `${each?.reached} ${each?.failure?.cause}`;
    if (gist(report) !== gist(this.report)) this.outcomes++;
    [this.report, this.trouble] = [report, undefined];
  }

  async #followGateway(): Promise<void> {
    const { signal } = this.#closing;
    for (let misses = 0; !signal.aborted; await sleep(POLL_MS, undefined, { signal }).catch(() => {})) {
      await this.active.running
        .withAdmin(async ({ insight }) => {
          for await (const event of await insight.watch(signal)) {
            misses = 0;
            if (!this.#entering && !signal.aborted) await this.#workshop.keepTraffic(this.active);
            if (this.#mayChangeVerdict(event)) this.recheck();
          }
        })
        .catch(() => {});
      // A restart is over by then.
      if (++misses > 4 && !this.#entering)
        this.#setTrouble("The workshop's gateway is not running. Press c in the lesson to start it.");
    }
  }

  #mayChangeVerdict(event: WatchEvent): boolean {
    if (event.type === 'rules') return true;
    const awaits = (probe: 'metrics' | 'live'): boolean =>
      !this.isPassed && this.active.lesson.check.some((step) => step[probe]);
    if (event.type === 'health') return awaits('live');
    return event.type === 'pulse' && event.total[0] > 0 && awaits('metrics');
  }

  #setTrouble(text: string): void {
    if (this.trouble !== text) this.#onNews();
    this.trouble = text;
  }

  #fileTimes(): string {
    const { work } = this.#workshop.folder;
    // Not an editor's swap files.
    const names = readdirSync(work).filter((name) => /^\w.*\w$/.test(name));
    return names.map((name) => `${name} ${statSync(join(work, name), { throwIfNoEntry: false })?.mtimeMs}`).join();
  }
}
