// Whether memory and descriptors end flat. A leak raises the floor, so each window counts by its lowest sample.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beside } from './services.js';

// V8 grows and shrinks its young heap by 32 MB as the load varies, which would hide a leak or pass for one.
const STEADY_YOUNG_HEAP = ['--min-semi-space-size=16', '--max-semi-space-size=16'];
export const PROBE_ARGS = [...STEADY_YOUNG_HEAP, '--expose-gc', '--require', beside('programs/probe.cjs')];
const MOST_GROWTH = { liveMb: 4, rssMb: 32, descriptors: 10 };
/** As shares of the run. */
const WINDOWS = [0.45, 0.9];
const WINDOW = 0.1;
const SAMPLES = 8;
const SAMPLE_EVERY = WINDOW / SAMPLES;
/** A window's last sample is taken at rest, when pooled connections have timed out. */
const REST_MS = 6000;

/** Samples the primary and the eldest worker, and returns a function that reports on them. */
export async function watchFootprint({ folder, gateway, run, traffic }) {
  await run.reach(WINDOWS[0]);
  const watched = { primary: gateway.pid, worker: gateway.workers()[0] };
  const takeSample = () => {
    for (const pid of [gateway.pid, ...gateway.workers()]) {
      if (Object.values(watched).includes(pid)) process.kill(pid, 'SIGUSR2');
    }
  };
  for (const start of WINDOWS) {
    for (let sample = 1; sample < SAMPLES; sample++) {
      await run.reach(start + sample * SAMPLE_EVERY);
      takeSample();
    }
    await run.reach(start + WINDOW);
    await traffic.rest(REST_MS, takeSample);
  }
  return (check) => {
    for (const [role, pid] of Object.entries(watched)) {
      const samples = readFileSync(join(folder, `${pid}.samples`), 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      for (const [measure, most] of Object.entries(MOST_GROWTH)) {
        const floor = (window) => Math.min(...window.map((sample) => sample[measure]));
        const [middle, end] = [floor(samples.slice(0, SAMPLES)), floor(samples.slice(SAMPLES))];
        const detail = `${+middle.toFixed(1)} to ${+end.toFixed(1)}, and may grow by ${most}`;
        check(`no growth in the ${role}'s ${measure}`, end - middle <= most, detail);
      }
    }
  };
}
