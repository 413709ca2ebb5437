import { gunzipSync } from 'node:zlib';
import { echo } from './echo.js';

const LEAST_SHARE = 0.7;
const LEAST_SHARE_RECOVERED = 0.99;
const LEAST_A_MINUTE = 100;

const percent = ({ served, sent }) => `${((100 * served) / sent).toFixed(1)}%`;
export const examples = (list) =>
  list
    .slice(0, 3)
    .map((text) => `\n         ${text}`)
    .join('');

function textOf({ headers, body }) {
  try {
    return String(headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body);
  } catch (error) {
    return error.message;
  }
}

/** Judges one gateway's replies. */
export class Replies {
  #misdelivered = [];
  #admitted = [];
  #refused = 0;
  #all = { sent: 0, served: 0 };
  #recovered = { sent: 0, served: 0 };
  #kinds = {};
  #failures = {};
  #effects = { 'cache hits': 0, compressed: 0 };

  judge(request, reply) {
    const { client, route, path, consumer, upload, isIntruder, hasRecovered } = request;
    const { status, headers = {} } = reply;
    const isServed = status === 200;
    const nonce = headers['x-nonce'];
    if ((nonce !== undefined || (isServed && client !== 'websocket')) && nonce !== request.headers['x-nonce']) {
      this.#misdelivered.push(`${client} ${path} got the nonce ${nonce}`);
    }
    if (isIntruder) {
      if (status === 401) this.#refused++;
      else if (status < 400) this.#admitted.push(`${client} ${path} with the key ${request.headers.apikey}`);
      return;
    }
    if (isServed) {
      const [text, wanted] = [textOf(reply), echo(path, consumer, upload ?? '')];
      const got = `${text.length} of ${wanted.length} bytes: ${JSON.stringify(text.slice(0, 80))}`;
      if (text !== wanted) this.#misdelivered.push(`${client} ${path} for ${consumer} got ${got}`);
      if (headers['apisix-cache-status'] === 'HIT') this.#effects['cache hits']++;
      if (headers['content-encoding'] === 'gzip') this.#effects.compressed++;
    } else this.#failures[status] = (this.#failures[status] ?? 0) + 1;
    const kinds = [client, route, ...(upload ? ['upload'] : [])];
    for (const kind of kinds) this.#kinds[kind] ??= { kind, sent: 0, served: 0 };
    for (const tally of [
      this.#all,
      ...kinds.map((kind) => this.#kinds[kind]),
      ...(hasRecovered ? [this.#recovered] : []),
    ]) {
      tally.sent++;
      if (isServed) tally.served++;
    }
  }

  report(check, minutes) {
    const least = LEAST_A_MINUTE * minutes;
    const kinds = Object.values(this.#kinds);
    const [worst] = kinds.toSorted((a, b) => a.served / a.sent - b.served / b.sent);
    const [wrong, admitted, recovered] = [this.#misdelivered, this.#admitted, this.#recovered];
    check('replies reach their own client', wrong.length === 0, `${wrong.length} wrong${examples(wrong)}`);
    check(
      'protected routes need a key',
      admitted.length === 0 && this.#refused >= least,
      `${this.#refused} refused, ${admitted.length} admitted${examples(admitted)}`,
    );
    check(
      'enough is served',
      worst.served / worst.sent >= LEAST_SHARE &&
        [...kinds.map(({ served }) => served), ...Object.values(this.#effects)].every((count) => count >= least),
      `${percent(this.#all)} of ${this.#all.sent}, at worst ${percent(worst)} (${worst.kind}); ` +
        `${JSON.stringify(this.#effects)}; failures ${JSON.stringify(this.#failures)}`,
    );
    check(
      'it recovers',
      recovered.served / recovered.sent >= LEAST_SHARE_RECOVERED,
      `${percent(recovered)} of the last ${recovered.sent}`,
    );
  }
}
