import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from './processes.js';

const PAUSE_MS = 1000;
/** As shares of the run. What is measured for leaks must live through the second half. */
const LAST_GATEWAY_KILL = 0.35;
const LAST_KILL = 0.85;

/** Kills one thing after another, each once in a round. Returns how often each was killed. */
export async function injectFaults({ run, random, services, gateways, embedded }) {
  const restart = (server) => async () => {
    await server.kill();
    await sleep(200 + random.below(1500));
    await server.start();
  };
  const faults = Object.fromEntries([...services, embedded].map((server) => [server.name, restart(server)]));
  for (const gateway of gateways) {
    faults[`${gateway.name} worker`] = async () => {
      if (!(await eventually(async () => gateway.workers().length > 1))) {
        throw new Error(`${gateway.name} has not replaced a worker`);
      }
      // The eldest is spared, so that a leak has somewhere to build up.
      const [, younger] = gateway.workers();
      process.kill(younger, 'SIGKILL');
      await sleep(PAUSE_MS);
    };
  }
  const kills = {};
  let round = [embedded.name];
  for (await sleep(PAUSE_MS); run.progress() < LAST_KILL; await sleep(PAUSE_MS)) {
    if (round.length === 0) round = Object.keys(faults);
    const [name] = round.splice(random.below(round.length), 1);
    if (name === embedded.name && run.progress() > LAST_GATEWAY_KILL) continue;
    await faults[name]();
    kills[name] = (kills[name] ?? 0) + 1;
  }
  return kills;
}
