// A worker process: the data plane, with the rules, health and counters of its primary.
// node:cluster ends it as soon as the primary is gone.

import { describeError } from '../../../src/errors.ts';
import { type AdminRequest, serveAdmin } from '../../admin/admin-request.ts';
import { createLog, logStrayRejections } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { joined, runInSlices } from '../../base/time-slices.ts';
import type { Reply } from '../../http/reply.ts';
import { builtInPlugins } from '../../plugins/built-in.ts';
import type { RulesUpdate } from '../../rules/rules.ts';
import type { NodeFacts } from '../../sdk/node-facts.ts';
import { DRAIN_MS, type PluginSettings, STOP_SIGNALS } from '../../settings/settings.ts';
import type { SeriesDelta } from '../../telemetry/metrics/store.ts';
import type { Wanted } from '../../telemetry/telemetry.ts';
import { DataPlane } from '../data-plane.ts';
import { createRuntime, type Primary, type Runtime } from '../runtime.ts';
import type { Task, ToPrimary, ToWorker } from './messages.ts';
import { Questions } from './questions.ts';
import { RemoteCounters } from './remote-counters.ts';
import { RemoteLimits } from './remote-limits.ts';
import { RemoteSharedState } from './remote-shared-state.ts';
import { joinUpdate } from './update-parts.ts';

const SERIES_PER_MESSAGE = 250;

const send = (message: ToPrimary): void => void process.send?.(message, undefined, undefined, () => {});
const counters = new RemoteCounters((batch) => send({ type: 'take', batch }));
const limits = new RemoteLimits((calls) => send({ type: 'limits', calls }));
const sharedState = new RemoteSharedState((requests) => send({ type: 'sharedState', requests }));
const adminCalls = new Questions<Reply>();
const scrapes = new Questions<Buffer>();
const scrapedPieces = new Map<number, Buffer[]>();
const nodeCalls = new Questions<NodeFacts>();
const merges = new Questions<void>();
const metricReports = new SerialQueue();
const primary: Primary = {
  sharedState,
  counters: (scope) => ({ ...counters.counters(scope), ...limits.counters(scope) }),
  reportHealth: (report) => send({ type: 'health', report }),
  scrape: () => scrapes.ask((id) => send({ type: 'scrape', id })),
  node: () => nodeCalls.ask((id) => send({ type: 'node', id })),
  deliver: (catches) => send({ type: 'caught', catches }),
};
let runtime: Runtime | undefined;
let dataPlane: Promise<DataPlane> | undefined;
let started: Promise<() => void>;
let parts: RulesUpdate[] = [];
let swapRules: (() => void) | undefined;
let stopping = false;

async function relayToPrimary(request: AdminRequest): Promise<Reply> {
  const {
    head: { headers, ...head },
    peer,
  } = request;
  const body = await request.body();
  return adminCalls.ask((id) => send({ type: 'admin', id, request: { head, headers: headers.entries(), peer, body } }));
}

/** The primary has loaded these files, so they have changed since. Routes that need a missing plugin get 503. */
async function installPlugins({ plugins, rules }: Runtime, wanted: PluginSettings): Promise<void> {
  const install = await plugins.prepare(wanted, (error) => rules.environment.log.error(describeError(error)));
  const retire = install();
  (await runInSlices(rules.prepare(rules.snapshot()))).swap();
  retire();
}

/** Returns the step that opens the ports. */
async function start({ settings, health, taps }: Extract<ToWorker, { type: 'start' }>): Promise<() => void> {
  const log = createLog(settings.logLevel, (line) => process.stderr.write(line));
  logStrayRejections(log);
  const created = createRuntime(settings, builtInPlugins, primary, log);
  runtime = created;
  runtime.telemetry.tap.follow(taps);
  for (const news of health) runtime.health.post(news);
  await installPlugins(runtime, settings.plugins);
  return () => {
    dataPlane = DataPlane.open(settings, created, serveAdmin(relayToPrimary), log);
    dataPlane.then(() => send({ type: 'serving' }), fail);
  };
}

/** The primary then ends the worker. */
function fail(error: unknown): void {
  send({ type: 'failed', cause: describeError(error) });
}

async function perform(task: Task): Promise<void> {
  await started;
  const current = runtime as Runtime;
  switch (task.type) {
    case 'rules': {
      parts.push(task.part);
      if (task.next === 'more') return;
      const update = joinUpdate(parts);
      parts = [];
      const { swap } = await runInSlices(current.rules.prepare(update));
      if (task.next === 'apply') swap();
      else swapRules = swap;
      return;
    }
    case 'swap':
      swapRules?.();
      swapRules = undefined;
      return;
    case 'plugins':
      return installPlugins(current, task.plugins);
    case 'news':
      return sharedState.hear(task.batch);
    case 'taps':
      return current.telemetry.tap.follow(task.taps);
  }
}

/** Many series go ahead in parts, each once the last is merged, so that neither process stalls over them. */
async function reportWithMetrics({ telemetry }: Runtime, id: number, wanted: Wanted): Promise<void> {
  const readings = telemetry.read();
  let series: SeriesDelta[] = [];
  for (const delta of telemetry.metrics.deltas()) {
    if (series.push(delta) < SERIES_PER_MESSAGE) continue;
    const part = series;
    series = [];
    await merges.ask((id) => send({ type: 'series', id, series: part }));
  }
  send({ type: 'report', id, report: { ...telemetry.report({ ...wanted, metrics: false }), series, readings } });
}

function collect(current: Runtime, id: number, wanted: Wanted): void {
  if (wanted.metrics) void metricReports.run(() => reportWithMetrics(current, id, wanted));
  else send({ type: 'report', id, report: current.telemetry.report(wanted) });
}

function takeScraped({ id, piece, isLast }: Extract<ToWorker, { type: 'scraped' }>): void {
  const pieces = [...(scrapedPieces.get(id) ?? []), Buffer.from(piece)];
  scrapedPieces.set(id, pieces);
  if (!isLast) return;
  scrapedPieces.delete(id);
  void runInSlices(joined(pieces)).then((text) => scrapes.answer(id, text));
}

async function stop(drainMs: number): Promise<void> {
  if (stopping) return;
  stopping = true;
  await dataPlane?.then(
    (open) => open.close(drainMs),
    () => {},
  );
  await runtime?.close();
  const report = runtime?.telemetry.report({ metrics: false, pulse: false });
  if (report)
    await new Promise((sent) =>
      process.send?.({ type: 'report', report } satisfies ToPrimary, undefined, undefined, sent),
    );
  process.exit(0);
}

process.on('message', (message: ToWorker) => {
  switch (message.type) {
    case 'verdicts':
      return counters.receive(message.batch);
    case 'limits':
      return limits.receive(message.answers);
    case 'sharedState':
      return sharedState.answers.answer(message.id, message.answer);
    case 'start':
      started = start(message);
      return void started.catch(fail);
    case 'serve':
      return void started.then((serve) => serve(), fail);
    case 'task':
      return void perform(message.task).then(() => send({ type: 'done', id: message.id }), fail);
    case 'health':
      return runtime?.health.post(message.news);
    case 'merged':
      return merges.answer(message.id);
    case 'admin-reply':
      return adminCalls.answer(message.id, message.reply);
    case 'scraped':
      return takeScraped(message);
    case 'node':
      return nodeCalls.answer(message.id, message.facts);
    case 'collect':
      return runtime && collect(runtime, message.id, message.wanted);
    case 'stop':
      return void stop(message.drainMs);
  }
});
// A terminal or a service manager signals the whole group.
for (const signal of STOP_SIGNALS) process.on(signal, () => void stop(DRAIN_MS));
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
send({ type: 'loaded' });
