import { once } from 'node:events';
import http from 'node:http';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { KEY } from './gateway.ts';
import { startHttp } from './upstreams.ts';

export const scrape = async ({ metricsUrl }) => (await fetch(metricsUrl)).text();

/** The sum of the samples of `name` whose labels include these. */
export function sumOf(text, name, labels = {}) {
  const wanted = Object.entries(labels).map(([label, value]) => new RegExp(`[{,]${label}="${value}"`));
  return text
    .split('\n')
    .filter((line) => /^\w+/.exec(line)?.[0] === name && wanted.every((label) => label.test(line)))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

/** Keeps what is posted to it. `statusFor` gets the number of the post, and may hang by giving nothing. */
export async function startCollector(statusFor = (_index) => 204) {
  const posts = [];
  const server = await startHttp(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const status = statusFor(posts.length);
    posts.push({ url: request.url, headers: request.headers, body, status, at: performance.now() });
    if (status) response.writeHead(status).end();
  });
  return Object.assign(server, { posts, url: `http://${server.address}` });
}

/** An open tap. Its events gather in `events`, unless its `response` is paused. */
export async function openTap({ adminUrl }, query = '', key = KEY) {
  const request = http.get(`${adminUrl}/gw/tap${query}`, { agent: false, headers: { 'x-api-key': key } });
  onTestFinished(() => request.destroy());
  const [response] = await once(
    request.on('error', () => {}),
    'response',
  );
  const events = [];
  createInterface({ input: response })
    .on('error', () => {})
    .on('line', (line) => line && events.push(JSON.parse(line)));
  return { events, response, close: () => request.destroy() };
}
