import { createHash } from 'node:crypto';

/** The upstream's answer. Every line names the request, so that no part of another's can pass for it. */
export function echo(url, consumer, upload) {
  const line = `${url} ${consumer} ${createHash('sha1').update(upload).digest('hex')}\n`;
  return line.repeat(Number(/lines=(\d+)/.exec(url)?.[1] ?? 1));
}
