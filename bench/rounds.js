import { measureLoad, median } from './measure.js';

/**
 * Loads each subject in turn, round after round, and gives a row for each. Its CPU is a multiple of its `yardstick`'s
 * in the same round. `during`, if any, is started with each of its turns, and returns what stops it.
 */
export async function compareCpu({ loadCore, rounds, seconds }, subjects) {
  const samples = new Map(subjects.map((subject) => [subject, []]));
  // Round 0 warms up the compiler and the pools, and is thrown away.
  for (let round = 0; round <= rounds; round++) {
    for (const subject of subjects) {
      const stop = subject.during?.(subject);
      const sample = await measureLoad(subject, { core: loadCore, seconds });
      await stop?.();
      if (round > 0) samples.get(subject).push(sample);
    }
  }
  return subjects.map((subject) => {
    const { name, atMost, mostMb, yardstick = subject, rival } = subject;
    const own = samples.get(subject);
    const middle = (field) => median(own.map((sample) => sample[field]));
    const ratioOf = (one, other) =>
      median(samples.get(one).map(({ cpuMicros }, round) => cpuMicros / samples.get(other)[round].cpuMicros));
    const ratio = ratioOf(subject, yardstick);
    const rssMb = Math.max(...own.map((sample) => sample.rssMb));
    return {
      missed: ratio > atMost || rssMb > mostMb,
      cells: {
        proxy: rival ? `${name} (this one takes ${ratioOf(rival, subject).toFixed(2)} of its CPU)` : name,
        'CPU × nginx': ratio.toFixed(2),
        'at most': atMost ?? '',
        'µs/request': middle('cpuMicros').toFixed(1),
        'requests/s': middle('perSecond').toFixed(0),
        'RSS MB': rssMb.toFixed(0),
        'RSS at most': mostMb ?? '',
      },
    };
  });
}
