// A worker process: the data plane, with the rules, health and counters of its primary.
// node:cluster ends it as soon as the primary is gone.

import { describeError } from '../../src/errors.ts';
import { type AdminRequest, serveAdmin } from '../admin/admin-request.ts';
import { DataPlane } from '../data-plane.ts';
import type { Reply } from '../http/reply.ts';
import { createLog, logStrayRejections } from '../log.ts';
import type { NodeFacts } from '../node/node-facts.ts';
import { builtInPlugins } from '../plugins/built-in.ts';
import { createRuntime, type Primary, type Runtime } from '../runtime.ts';
import { DRAIN_MS, type PluginSettings, STOP_SIGNALS } from '../settings/settings.ts';
import type { ToPrimary, ToWorker } from './messages.ts';
import { Questions } from './questions.ts';
import { RemoteCounters } from './remote-counters.ts';
import { RemoteKeeper } from './remote-keeper.ts';
import { RemoteLimits } from './remote-limits.ts';

const send = (message: ToPrimary): void => void process.send?.(message, undefined, undefined, () => {});
const counters = new RemoteCounters((batch) => send({ type: 'take', batch }));
const limits = new RemoteLimits((calls) => send({ type: 'limits', calls }));
const keeper = new RemoteKeeper((requests) => send({ type: 'keeper', requests }));
const adminCalls = new Questions<Reply>();
const scrapes = new Questions<Buffer>();
const nodeCalls = new Questions<NodeFacts>();
const primary: Primary = {
  keeper,
  counters: (scope) => ({ ...counters.counters(scope), ...limits.counters(scope) }),
  reportHealth: (report) => send({ type: 'health', report }),
  scrape: () => scrapes.ask((id) => send({ type: 'scrape', id })),
  node: () => nodeCalls.ask((id) => send({ type: 'node', id })),
  deliver: (catches) => send({ type: 'caught', catches }),
};
let runtime: Runtime | undefined;
let dataPlane: Promise<DataPlane> | undefined;
let changes = Promise.resolve();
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
  const swap = await plugins.prepare(wanted, (error) => rules.environment.log.error(describeError(error)));
  swap();
  rules.apply(rules.snapshot());
}

async function start({ settings, rules, health, taps }: Extract<ToWorker, { type: 'start' }>): Promise<void> {
  const log = createLog(settings.logLevel, (line) => process.stderr.write(line));
  logStrayRejections(log);
  runtime = createRuntime(settings, builtInPlugins, primary, log);
  runtime.telemetry.tap.follow(taps);
  for (const news of health) runtime.health.post(news);
  await installPlugins(runtime, settings.plugins);
  runtime.rules.apply(rules);
  dataPlane = DataPlane.open(settings, runtime, serveAdmin(relayToPrimary), log);
  dataPlane.then(
    () => send({ type: 'serving' }),
    (error: unknown) => send({ type: 'failed', cause: describeError(error) }),
  );
}

/** Loading plugins takes a while, and the changes behind it must keep their order. After a failure, the primary ends the worker. */
function inTurn(change: () => void | Promise<void>): void {
  changes = changes.then(change).catch((error: unknown) => {
    send({ type: 'failed', cause: describeError(error) });
    return new Promise<never>(() => {});
  });
}

function takeAndAcknowledge(change: () => unknown): void {
  inTurn(async () => {
    await change();
    send({ type: 'updated' });
  });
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
    case 'keeper':
      return keeper.answers.answer(message.id, message.answer);
    case 'news':
      return takeAndAcknowledge(() => keeper.hear(message.batch));
    case 'start':
      return inTurn(() => start(message));
    case 'update':
      return takeAndAcknowledge(() => runtime?.rules.apply(message.rules));
    case 'plugins':
      return takeAndAcknowledge(() => installPlugins(runtime as Runtime, message.plugins));
    case 'health':
      return inTurn(() => runtime?.health.post(message.news));
    case 'admin-reply':
      return adminCalls.answer(message.id, message.reply);
    case 'scraped':
      return scrapes.answer(message.id, Buffer.from(message.text));
    case 'node':
      return nodeCalls.answer(message.id, message.facts);
    case 'collect':
      return runtime && send({ type: 'report', id: message.id, report: runtime.telemetry.report(message.wanted) });
    case 'taps':
      return takeAndAcknowledge(() => runtime?.telemetry.tap.follow(message.taps));
    case 'stop':
      return void stop(message.drainMs);
  }
});
// A terminal or a service manager signals the whole group.
for (const signal of STOP_SIGNALS) process.on(signal, () => void stop(DRAIN_MS));
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
send({ type: 'loaded' });
