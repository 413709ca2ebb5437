// Loaded into each of a gateway's processes. On SIGUSR2, it notes what is left after a full collection.
const { appendFileSync, readdirSync } = require('node:fs');

process.on('SIGUSR2', () => {
  // Twice, since dead buffers are freed in the background, and count until the next collection has waited for that.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  const descriptors = readdirSync('/proc/self/fd').length;
  const sample = { liveMb: (heapUsed + external) / 2 ** 20, rssMb: rss / 2 ** 20, descriptors };
  appendFileSync(`${process.pid}.samples`, `${JSON.stringify(sample)}\n`);
});
