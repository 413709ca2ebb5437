// Plays a traffic case on each gateway in turn, and compares what the client and the servers behind saw.
import { setTimeout as sleep } from 'node:timers/promises';
import { send } from './client.js';
import { PREFIX, Refusal } from './gateways.js';
import { observe, trafficDifferences } from './observation.js';

const WAIT_MS = 12_000;
const SETTLE_MS = 100;
let markers = 0;

async function until(condition) {
  const deadline = Date.now() + WAIT_MS;
  while (!(await condition())) {
    if (Date.now() > deadline) return false;
    await sleep(5);
  }
  return true;
}

/** APISIX answers a write before it serves it, and applies writes in order. So a later route shows that it does. */
async function untilServed(gateway, recorder) {
  const id = `${PREFIX}-marker`;
  const [host, path] = [`${id}.invalid`, `/${process.pid}-${markers++}`];
  recorder.scripts = { upstream: (call) => ({ status: call.headers.host === id + path.slice(1) ? 299 : 500 }) };
  const nodes = { [recorder.servers.a.address]: 1 };
  const upstream = { type: 'roundrobin', nodes, pass_host: 'rewrite', upstream_host: id + path.slice(1) };
  await gateway.admin('PUT', `routes/${id}`, { host, uri: path, upstream });
  if (!(await until(async () => (await send(gateway.proxyUrl, { path, headers: { host } })).status === 299)))
    throw new Refusal(
      `${gateway.proxyUrl} does not serve a route that was written to ${gateway.adminUrl}. Check --proxy.`,
    );
}

/** Resolves to the first refusal, if there is one. A value of null deletes the object. */
async function write(gateway, objects, recorder, hasGlobalRule) {
  const isGlobal = ([path]) => path.startsWith('global_rules/');
  const put = async (entries) => {
    for (const [path, value] of entries) {
      const { ok, status, body } = await gateway.admin(value ? 'PUT' : 'DELETE', path, value ?? undefined);
      if (!ok) return `${status} for ${path}: ${body.error_msg ?? body}`;
    }
    return undefined;
  };
  const entries = Object.entries(objects);
  const refusal = await put(entries.filter((entry) => !isGlobal(entry)));
  if (refusal) return refusal;
  // A global rule would act on the marker too, so only time tells when that serves.
  if (gateway.name !== 'gw' && !hasGlobalRule) await untilServed(gateway, recorder);
  const globalRefusal = await put(entries.filter(isGlobal));
  if (gateway.name !== 'gw') await sleep(hasGlobalRule || entries.some(isGlobal) ? SETTLE_MS : 5);
  return globalRefusal;
}

async function play(gateway, { objects, requests, ...whole }, recorder) {
  const refusal = await write(gateway, objects, recorder, false);
  if (refusal) return { refusal };
  const hasGlobalRule = Object.keys(objects).some((path) => path.startsWith('global_rules/'));
  const [steps, responses] = [[], []];
  for (const given of requests) {
    const request = typeof given === 'function' ? await given(responses) : given;
    const lateRefusal = request.write && (await write(gateway, request.write, recorder, hasGlobalRule));
    if (lateRefusal) return { refusal: lateRefusal };
    if (request.wait) await sleep(request.wait);
    const { respond, service, calls: awaited, exact } = { ...whole, ...request };
    const calls = { upstream: [], service: [] };
    Object.assign(recorder, { calls, scripts: { upstream: respond, service } });
    const response = send(gateway.proxyUrl, request);
    responses.push(request.background ? await sleep(SETTLE_MS) : await response);
    if (awaited) await until(() => calls.service.length >= awaited);
    recorder.calls = { upstream: [], service: [] };
    steps.push({ request, response, calls, exact, masks: [...(whole.masks ?? []), ...(request.masks ?? [])] });
  }
  const observations = [];
  for (const step of steps) observations.push(observe(gateway, await step.response, step.calls, step));
  if (whole.anyOrder) observations.sort((a, b) => JSON.stringify(a.upstream).localeCompare(JSON.stringify(b.upstream)));
  return { requests: steps.map(({ request }) => request), observations };
}

export async function compareTraffic({ apisix, gw, recorder, verdicts, verbose }, testCase) {
  const sides = [];
  for (const gateway of [apisix, gw]) {
    sides.push(await play(gateway, testCase, recorder));
    await gateway.clean();
  }
  const { name, objects, known } = testCase;
  if (sides.some(({ refusal }) => refusal)) {
    const [inApisix, inGw] = sides.map(({ refusal }) => refusal ?? 'accepted');
    // Reported even if both refuse it, since the case has then compared no traffic.
    const found = [{ field: 'objects', apisix: inApisix, gw: inGw }];
    return verdicts.judge({ name, input: { objects, request: {} }, shown: objects, found, known });
  }
  for (const [index, request] of sides[0].requests.entries()) {
    const seen = { apisix: sides[0].observations[index], gw: sides[1].observations[index] };
    const { known: own = [], masks: _, ...shown } = request;
    if (verbose) verdicts.print(`${name} #${index} ${JSON.stringify({ request: shown, ...seen })}`);
    verdicts.judge({
      name: `${name} #${index}`,
      input: { objects, request, ...seen },
      shown: { ...shown, objects },
      found: trafficDifferences(seen.apisix, seen.gw),
      known: [...own, ...known],
    });
  }
}
