// An answer that goes on, one line after another, until either side ends it.
import type { Exchange } from './exchange.ts';
import { UNFRAMED } from './message.ts';
import { encodeReply, type Reply } from './reply.ts';

export interface LineSink {
  isBehind: boolean;
  onCaughtUp?: () => void;
  onClose?: () => void;
  write(line: string): void;
  end(): void;
}

/** The head goes out once this resolves, or with the first line. */
export type LineSource = (sink: LineSink) => Promise<void>;

/** An empty line this often shows the reader, and any proxy between, that the stream is alive. */
const HEARTBEAT_MS = 10_000;

export async function sendLines(exchange: Exchange, reply: Reply, source: LineSource): Promise<void> {
  let isEnded = false;
  const begin = (): void => {
    if (!exchange.responseStarted) exchange.sendHead({ ...encodeReply(reply).head, bodyLength: UNFRAMED });
  };
  const heartbeat = setInterval(() => sink.isBehind || sink.write(''), HEARTBEAT_MS).unref();
  const close = (): void => {
    clearInterval(heartbeat);
    sink.onClose?.();
  };
  const sink: LineSink = {
    isBehind: false,
    write(line) {
      const bytes = Buffer.from(`${line}\n`);
      begin();
      sink.isBehind = !exchange.write(bytes, 0, bytes.length);
    },
    end() {
      isEnded = true;
      begin();
      exchange.end();
      close();
    },
  };
  exchange.observer = {
    onClientDrain() {
      sink.isBehind = false;
      sink.onCaughtUp?.();
    },
    onClientAbort: close,
  };
  await source(sink);
  if (isEnded) return;
  if (exchange.head.method === 'HEAD') sink.end();
  else begin();
}
