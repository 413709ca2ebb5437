import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../src/errors.ts';
import { filledIn } from '../catalogue/placeholders.ts';
import type { Report } from '../checks/run-check.ts';
import type { Entry, Seat, Workshop } from '../runner/workshop.ts';
import type { Say } from '../stacks/stack.ts';
import type { Progress } from '../storage/progress.ts';

const LOOK_MS = 500;
/** A solution is often several changes in a row. */
const SETTLE_MS = 200;

/** Keeps the check's verdict up to date with the rules, the learner's files, and what other terminals do. */
export class Tutor {
  seat: Seat;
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

  constructor(workshop: Workshop, seat: Seat, onNews: () => void) {
    this.#workshop = workshop;
    this.seat = seat;
    this.#onNews = onNews;
    this.progress = workshop.progress.read();
    this.#files = this.#fileTimes();
    this.#timer = setInterval(() => this.look(), LOOK_MS);
    void this.#followGateway();
  }

  get isPassed(): boolean {
    return this.report !== undefined && !this.report.failure;
  }

  async enter(entry: Entry, say: Say): Promise<void> {
    const setUp = async (): Promise<void> => {
      await this.#work;
      this.activity = 'setting up';
      this.#onNews();
      const seat = await this.#workshop.enter(entry, say);
      if (entry.afresh || seat.lesson.id !== this.seat.lesson.id) [this.report, this.outcomes] = [undefined, 0];
      this.seat = seat;
    };
    this.activity = 'setting up';
    this.#entering = setUp();
    try {
      await this.#entering;
    } finally {
      [this.#entering, this.activity] = [undefined, undefined];
      this.look();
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
  look(): void {
    if (this.#entering) return;
    try {
      const [files, progress, running] = [
        this.#fileTimes(),
        this.#workshop.progress.read(),
        this.#workshop.stacks.last,
      ];
      const lesson = this.#workshop.catalogue.get(progress.current);
      const hasMoved = lesson?.id !== this.seat.lesson.id || running?.values.admin !== this.seat.running.values.admin;
      const wasReady = this.progress.preparedOn !== undefined;
      if (JSON.stringify(progress) !== JSON.stringify(this.progress)) this.#onNews();
      this.progress = progress;
      if (lesson && running && hasMoved) {
        this.seat = { lesson: filledIn(lesson, running.values), running };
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
  }

  async #checkWhileStale(): Promise<void> {
    await sleep(this.report ? SETTLE_MS : 0);
    while (this.#isStale && !this.#entering && !this.#closing.signal.aborted) {
      this.look();
      this.#isStale = false;
      if (this.progress.preparedOn === undefined) break;
      const { seat } = this;
      this.activity = 'checking';
      this.#onNews();
      try {
        const report = await this.#workshop.check(seat);
        if (seat === this.seat) this.#take(report);
      } catch (error) {
        this.trouble ??= describeError(error);
      }
      if (!this.#entering) this.activity = undefined;
      this.look();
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
    for (let misses = 0; !signal.aborted; await sleep(LOOK_MS, undefined, { signal }).catch(() => {})) {
      await this.seat.running
        .withAdmin(async ({ insight }) => {
          for await (const event of await insight.watch(signal)) {
            misses = 0;
            const isAwaited = !this.isPassed && this.seat.lesson.check.some((step) => step.metrics);
            if (event.type === 'rules' || (event.type === 'pulse' && event.total[0] > 0 && isAwaited)) this.recheck();
          }
        })
        .catch(() => {});
      // A restart is over by then.
      if (++misses > 4 && !this.#entering) this.#setTrouble("The workshop's gateway is not running. c starts it.");
    }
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
