import { expect } from 'vitest';
import { dial, send } from './http.ts';

/** The value of one of gw's own metrics, such as `buffered_bytes`. */
export async function metric(gw, name) {
  const { origin, pathname } = new URL(gw.metricsUrl);
  const line = (await send(origin, pathname)).text.split('\n').find((each) => each.startsWith(`apisix_${name} `));
  return line && Number(line.split(' ').at(-1));
}

export const untilHeld = (gw, bytes) => expect.poll(() => metric(gw, 'buffered_bytes'), { interval: 5 }).toBe(bytes);

/** Sends all of a body but its last byte. */
export async function unfinishedUpload(gw, path, size) {
  const client = await dial(gw.url);
  client.write(`POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: ${size + 1}\r\n\r\n${' '.repeat(size)}`);
  return client;
}
