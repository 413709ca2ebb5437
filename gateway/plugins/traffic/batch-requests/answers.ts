// Writes a batch's answers as JSON, a slice at a time: their bodies may come to many megabytes.
import { StringDecoder } from 'node:string_decoder';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BodyCollector, byteSlices } from '../../../../src/byte-slices.ts';
import type { JsonObject } from '../../../../src/json.ts';
import type { Reply, RequestContext } from '../../api.ts';

const PAUSE_BYTES = 1024 * 1024;

export interface Answer {
  readonly status: number;
  readonly reason: string;
  readonly headers?: JsonObject;
  readonly body?: Buffer;
}

export async function jsonReply(answers: readonly Answer[], context: RequestContext): Promise<Reply> {
  const json = new BodyCollector();
  const write = (text: string): void => {
    const bytes = Buffer.from(text);
    context.hold(bytes.length);
    json.add(bytes);
  };
  const writeText = (text: string): void => write(JSON.stringify(text).slice(1, -1));
  let pauseAt = 0;
  write('[');
  for (const [index, { body, ...head }] of answers.entries()) {
    write(`${index > 0 ? ',' : ''}${JSON.stringify(head).slice(0, -1)}`);
    if (body?.length) {
      const decoder = new StringDecoder();
      write(',"body":"');
      for await (const slice of byteSlices(body)) writeText(decoder.write(slice));
      writeText(decoder.end());
      write('"');
    }
    write('}');
    if (json.size - pauseAt < PAUSE_BYTES) continue;
    pauseAt = json.size;
    await nextTurn();
  }
  write(']\n');
  return { status: 200, headers: { 'Content-Type': 'application/json' }, body: await json.take() };
}
