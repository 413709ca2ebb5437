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
import { DRAIN_MS, type PluginSettings, type Settings, STOP_SIGNALS } from '../../settings/settings.ts';
import type { News, SharedStateLink } from '../../state/shared-state-link.ts';
import { keptLog } from '../../telemetry/log-tail.ts';
import type { SeriesDelta } from '../../telemetry/metrics/store.ts';
import type { Report, Wanted } from '../../telemetry/telemetry.ts';
import { DataPlane } from '../data-plane.ts';
import { createRuntime, type Primary, type Runtime } from '../runtime.ts';
import type { PrimaryCalls, WorkerCalls } from './calls.ts';
import { RemoteCounters } from './remote-counters.ts';
import { Rpc, type RpcMessage } from './rpc.ts';
import { joinUpdate } from './update-parts.ts';

const SERIES_PER_MESSAGE = 250;

let settings: Settings;
/** Absent until `start`, which only a signal can come before. */
let runtime: Runtime;
let dataPlane: Promise<DataPlane> | undefined;
let parts: RulesUpdate[] = [];
let swapRules: (() => void) | undefined;
let stopping = false;
let lastScrape = 0;
const scrapes = new Map<number, Buffer[]>();
const newsListeners: ((news: News) => void)[] = [];
const metricReports = new SerialQueue();

const calls: WorkerCalls = {
  start(given, health, taps) {
    settings = given;
    const printed = createLog(settings.logLevel, (line) => process.stderr.write(line));
    const log = keptLog(printed, settings.logLevel, (line) => rpc.tell('keepLogLine', line));
    logStrayRejections(log);
    runtime = createRuntime(settings, builtInPlugins, primary, log);
    runtime.telemetry.tap.follow(taps);
    for (const news of health) runtime.health.post(news);
    return installPlugins(settings.plugins);
  },
  async takeRules(part, next) {
    parts.push(part);
    if (next === 'more') return;
    const update = joinUpdate(parts);
    parts = [];
    const { swap } = await runInSlices(runtime.rules.prepare(update));
    if (next === 'apply') swap();
    else swapRules = swap;
  },
  swapRules() {
    swapRules?.();
    swapRules = undefined;
  },
  installPlugins,
  async serve() {
    dataPlane = DataPlane.open(settings, runtime, serveAdmin(relayToPrimary), runtime.rules.environment.log);
    await dataPlane;
  },
  hear(batch) {
    for (const news of batch) for (const listener of newsListeners) listener(news);
  },
  postHealth: (news) => runtime.health.post(news),
  postNodes: (news) => runtime.discovery.post(news),
  followTaps: (taps) => runtime.telemetry.tap.follow(taps),
  report: (wanted) =>
    wanted.metrics ? metricReports.run(() => reportWithMetrics(wanted)) : runtime.telemetry.report(wanted),
  scraped: (id, piece) => void scrapes.get(id)?.push(Buffer.from(piece)),
  beat() {},
  stop,
};

const rpc = new Rpc<WorkerCalls, PrimaryCalls>(calls, (message) =>
  process.send?.(message, undefined, undefined, () => {}),
);
const counters = new RemoteCounters(rpc);
const primary: Primary = {
  sharedState: {
    ask: rpc.ask.bind(rpc) as SharedStateLink['ask'],
    tell: rpc.tell.bind(rpc) as SharedStateLink['tell'],
    listen: (listener) => newsListeners.push(listener),
  },
  counters: (scope) => counters.counters(scope),
  reportHealth: (report) => rpc.tell('reportHealth', report),
  discover: (query) => rpc.ask('discover', query),
  scrape,
  node: () => rpc.ask('node'),
  deliver: (catches) => rpc.tell('deliver', catches),
};

async function relayToPrimary(request: AdminRequest): Promise<Reply> {
  const { headers, ...head } = request.head;
  return rpc.ask('admin', { head, headers: headers.entries(), peer: request.peer, body: await request.body() });
}

/** The primary has loaded these files, so they have changed since. Routes that need a missing plugin get 503. */
async function installPlugins(wanted: PluginSettings): Promise<void> {
  const { plugins, rules } = runtime;
  const install = await plugins.prepare(wanted, (error) => rules.environment.log.error(describeError(error)));
  const retire = install();
  (await runInSlices(rules.prepare(rules.snapshot()))).swap();
  retire();
}

/** Many series go ahead in parts, each once the last is merged, so that neither process stalls over them. */
async function reportWithMetrics(wanted: Wanted): Promise<Report> {
  const { telemetry } = runtime;
  const readings = telemetry.read();
  const series: SeriesDelta[] = [];
  for (const delta of telemetry.metrics.deltas())
    if (series.push(delta) === SERIES_PER_MESSAGE) await rpc.ask('mergeSeries', series.splice(0));
  return { ...telemetry.report({ ...wanted, metrics: false }), series, readings };
}

async function scrape(): Promise<Buffer> {
  const id = ++lastScrape;
  const pieces: Buffer[] = [];
  scrapes.set(id, pieces);
  await rpc.ask('scrape', id).finally(() => scrapes.delete(id));
  return runInSlices(joined(pieces));
}

async function stop(drainMs: number): Promise<void> {
  if (stopping) return;
  stopping = true;
  await dataPlane?.then(
    (open) => open.close(drainMs),
    () => {},
  );
  if (runtime) {
    await runtime.close();
    await rpc.ask('lastReport', runtime.telemetry.report({ metrics: false }));
  }
  process.exit(0);
}

process.on('message', (message: RpcMessage) => rpc.receive(message));
// A terminal or a service manager signals the whole group.
for (const signal of STOP_SIGNALS) process.on(signal, () => void stop(DRAIN_MS));
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
rpc.tell('loaded');
