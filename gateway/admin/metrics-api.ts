import type { LineSource } from '../http/line-stream.ts';
import { errorReply } from '../http/reply.ts';
import { EXPOSITION_TYPE } from '../telemetry/metrics/exposition.ts';
import type { AdminHandler } from './admin-request.ts';

/** A longer answer goes out in chunks of about this size, as fast as they are read. */
const CHUNK_BYTES = 512 * 1024;

/** The metrics port: one path, with no key. */
export function createMetricsApi(path: string, scrape: () => Promise<Buffer>): AdminHandler {
  return async ({ method, head }) => {
    if (method !== 'GET' || head.target.split('?', 1)[0] !== path) return errorReply(404, `the metrics are at ${path}`);
    const text = await scrape();
    const isWhole = text.length <= CHUNK_BYTES || head.method === 'HEAD';
    return {
      status: 200,
      headers: { 'Content-Type': EXPOSITION_TYPE },
      ...(isWhole ? { body: text } : { lines: inChunks(text) }),
    };
  };
}

/** `text` ends with a line break. */
function inChunks(text: Buffer): LineSource {
  return async (sink) => {
    let at = 0;
    let isScheduled = false;
    const schedule = (): void => {
      if (!isScheduled) setImmediate(sendChunk);
      isScheduled = true;
    };
    function sendChunk(): void {
      isScheduled = false;
      if (at === text.length) return;
      const end = text.indexOf('\n', Math.min(at + CHUNK_BYTES, text.length - 1));
      sink.write(text.toString('utf8', at, end));
      at = end + 1;
      if (at === text.length) sink.end();
      else if (!sink.isBehind) schedule();
    }
    sink.onCaughtUp = schedule;
    sink.onClose = () => {
      at = text.length;
    };
    sendChunk();
  };
}
