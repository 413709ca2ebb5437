// Time, the log, timers and modules.
import cluster from 'node:cluster';
import { hostname } from 'node:os';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { LONGEST_TIMER_MS } from '../../../src/longest-timer.ts';
import { APISIX_VERSION } from '../../../src/version.ts';
import { fromBytes } from '../../http/bytes.ts';
import type { Host } from '../scope.ts';
import { asNumber, asText, failed, fromJson, Several } from '../values.ts';
import { EXIT } from '../vm.ts';

const [NGX_ERR, NGX_WARN] = [4, 5];
const MAX_LOG_BYTES = 4096;

export const processFunctions: Host = {
  now: () => Date.now() / 1000,
  start_time: ({ context }) => Math.round(Date.now() - (performance.now() - context.startedAt)) / 1000,
  parse_time: (_, text) => Date.parse(asText(text, 'the time')) / 1000 || undefined,
  phase: ({ phase }) => (phase === 'before_proxy' ? 'access' : phase === 'init' ? 'init_worker' : phase),
  sleep(scope, seconds) {
    scope.mustWait('ngx.sleep');
    // A timer that loops would otherwise outlive every reload.
    if (scope.phase === 'timer' && scope.state.isRetired) return EXIT;
    const ms = Math.min(LONGEST_TIMER_MS, asNumber(seconds, 'the time') * 1000);
    return ms > 0 ? setTimeout(ms, undefined, { ref: false }) : setImmediate();
  },
  start_timer({ state }, seconds, repeats) {
    const ms = asNumber(seconds, 'the delay') * 1000;
    if (repeats && ms <= 0) throw new Error('the delay cannot be zero');
    if (state.services.isOnTrial) return state.newHandlerId();
    return state.startTimer(ms, repeats === true) ?? failed('too many pending timers');
  },
  process: ({ state }) => {
    const { workers } = state.services;
    return {
      pid: process.pid,
      id: ((cluster.worker?.id ?? 1) - 1) % workers,
      count: workers,
      hostname: hostname(),
      exiting: state.isRetired,
    };
  },
  getenv: (_, name) => fromJson(process.env[asText(name, 'the name')]),
  on_trial: ({ state }) => state.services.isOnTrial === true,
  apisix_version: () => APISIX_VERSION,

  is_logged: ({ state }, level) => asNumber(level, 'the level') <= NGX_WARN || state.services.logLevel === 'info',
  log({ state, optionalRequest }, level, message) {
    const number = asNumber(level, 'the level');
    state.services.log[number <= NGX_ERR ? 'error' : number === NGX_WARN ? 'warn' : 'info'](
      fromBytes(String(message).slice(0, MAX_LOG_BYTES)),
      { route: optionalRequest?.context.route?.id, lua: fromBytes(state.callersLine.slice(0, -2)) || undefined },
    );
  },
  find_module({ state }, name) {
    const found = state.findModule(String(name));
    return new Several(found?.source, found?.file);
  },
};
