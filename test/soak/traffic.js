import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { leave, makeClients } from './clients.js';
import { CONSUMERS, keyOf, PROTECTED, SERVER_NAME } from './rules.js';

/** For each gateway: 150 requests a second, in bursts so that pipelines and streams overlap. */
const BURST = 3;
const BURST_EVERY_MS = 20;
const MOST_CATCH_UP_MS = 200;
const MOST_IN_FLIGHT = 64;
const TIMEOUT_MS = 15_000;
const CACHED_PATHS = 5;

function makeRequest(random, client, revokedKey) {
  const nonce = randomUUID();
  const route = client === 'websocket' ? 'keyed' : random.pick([...PROTECTED, 'open']);
  const isCached = route === 'memory' || route === 'disk';
  const isIntruder = route !== 'open' && random.below(5) === 0;
  const consumer = route === 'open' ? 'nobody' : random.pick(CONSUMERS);
  const apikey = isIntruder ? random.pick([undefined, 'wrong', revokedKey]) : keyOf(consumer);
  const query = `lines=${random.pick([1, 1, 20, 1000])}${random.below(4) === 0 ? '&slowly' : ''}`;
  const uploads = !isCached && client !== 'pipelined' && random.below(6) === 0;
  return {
    route,
    consumer,
    isIntruder,
    path: `/${route}/${isCached ? random.below(CACHED_PATHS) : nonce}?${query}`,
    headers: { host: SERVER_NAME, 'x-nonce': nonce, 'accept-encoding': 'gzip', ...(apikey && { apikey }) },
    upload: uploads ? nonce.repeat(random.pick([1, 100, 7000])) : undefined,
  };
}

/** Sends until `run.isOver`, and shows `replies` the outcome of each request. */
export function startTraffic({ gateway, run, random, replies, writer }) {
  const clients = makeClients(gateway);
  const inFlight = new Set();
  let isResting = false;

  async function send(client) {
    const request = makeRequest(random, client, writer.revokedKey);
    if (client === 'leaver') return leave(gateway.port, request, random).catch(() => {});
    const hasRecovered = run.hasRecovered();
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
    const reply = await Promise.race([
      clients[client]({ ...request, signal: abort.signal }).catch(() => ({ status: 'cut' })),
      new Promise((resolve) => abort.signal.addEventListener('abort', () => resolve({ status: 'timeout' }))),
    ]);
    clearTimeout(timer);
    replies.judge({ ...request, client, hasRecovered }, reply);
  }

  function sendBurst() {
    const client = random.pick([...Object.keys(clients), 'leaver']);
    for (let sent = 0; sent < BURST && inFlight.size < MOST_IN_FLIGHT; sent++) {
      const sending = send(client).then(() => inFlight.delete(sending));
      inFlight.add(sending);
    }
  }

  async function keepSending() {
    for (let due = performance.now(); !run.isOver(); await sleep(BURST_EVERY_MS)) {
      // On a busy machine, a late turn makes up for some of the bursts that it missed.
      const now = performance.now();
      for (due = Math.max(due, now - MOST_CATCH_UP_MS); due <= now; due += BURST_EVERY_MS) if (!isResting) sendBurst();
    }
    await Promise.all(inFlight);
  }

  /** Calls `measure` when nothing has been in flight for `ms`. */
  async function rest(ms, measure) {
    isResting = true;
    await Promise.all(inFlight);
    await sleep(ms);
    measure();
    await sleep(1000);
    isResting = false;
  }

  return { done: keepSending(), rest };
}
