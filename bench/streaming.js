// How much the gateway's memory grows while 1 GB passes each way to a peer that reads slower than the other sends.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPinnedGateway } from './gateway.js';
import { memoryMb } from './measure.js';

const MB = 1024 * 1024;
const TOTAL_MB = 1024;
const AT_MOST_MB = 50;

const source = () => Readable.from(Array(TOTAL_MB).fill(Buffer.alloc(MB, 'x')));

/** Stalls for a second, then pauses after every few megabytes. */
async function readSlowly(stream) {
  await sleep(1000);
  let total = 0;
  for await (const { length } of stream) {
    total += length;
    if (total % (2 * MB) < length) await sleep(8);
  }
  if (total !== TOTAL_MB * MB) throw new Error(`${total} bytes arrived`);
}

const directions = {
  async download(url) {
    const [response] = await once(request(url).end(), 'response');
    await readSlowly(response);
  },
  async upload(url) {
    const outgoing = request(url, { method: 'POST' });
    const [[response]] = await Promise.all([once(outgoing, 'response'), pipeline(source(), outgoing)]);
    if (response.resume().statusCode !== 200) throw new Error(`the upload got ${response.statusCode}`);
  },
};

export async function benchStreaming(bench) {
  const origin = createServer((incoming, outgoing) => {
    const done =
      incoming.method === 'GET' ? pipeline(source(), outgoing) : readSlowly(incoming).then(() => outgoing.end());
    done.catch(() => outgoing.destroy());
  });
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  bench.started({ stop: () => origin.close().closeAllConnections() });

  const rows = [];
  for (const [name, transfer] of Object.entries(directions)) {
    const upstream = { nodes: { [`127.0.0.1:${origin.address().port}`]: 1 } };
    const { pid, proxyUrl } = bench.started(await startPinnedGateway(bench, { 'routes/1': { uri: '/*', upstream } }));
    // Resets the high-water mark.
    writeFileSync(`/proc/${pid}/clear_refs`, '5');
    const before = memoryMb(pid);
    await transfer(proxyUrl);
    const grown = memoryMb(pid, 'VmHWM') - before;
    rows.push({
      missed: grown > AT_MOST_MB,
      cells: { transfer: name, 'peak RSS growth MB': grown.toFixed(0), 'at most': AT_MOST_MB },
    });
  }
  return { title: `${TOTAL_MB} MB to a slow peer`, rows };
}
