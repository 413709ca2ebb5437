// Whether other clients are served while some hold on to a gateway that has little memory and few descriptors.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'undici';
import { cpuTime, memoryMb } from '../../bench/measure.js';
import { over } from './clients.js';
import { idlers, slowHttp2Readers, slowReaders, slowSenders, stallers } from './crowds.js';
import { echo } from './echo.js';
import { startGateway } from './gateway.js';
import { eventually, HOST } from './processes.js';
import { certificate } from './rules.js';
import { startUpstream } from './services.js';

const HEAP_MB = 128;
const MOST_RSS_MB = 256;
/** The crowds and their upstreams take about 10,800, and gw keeps an eighth of the limit from clients. */
const ROOMY_DESCRIPTORS = 16_384;
const FEW_DESCRIPTORS = 256;
const PROBES = 20;
/** A wait is judged by the work that the gateway did meanwhile, since a busy machine stretches the clock. */
const MOST_CPU_WAIT_MS = 1000;
const PROBE_TIMEOUT_MS = 30_000;

const newClient = ({ port }) => new Client(`http://${HOST}:${port}`);
const countOpen = (crowd) => crowd.filter((member) => !member.destroyed).length;

function disperse(crowd) {
  for (const member of crowd) member.destroy();
}

async function isServed(client) {
  const reply = await over(client)({ path: '/probe', signal: AbortSignal.timeout(PROBE_TIMEOUT_MS) }).catch(() => {});
  return String(reply?.body) === echo('/probe', 'nobody', '');
}

async function isNewcomerServed(gateway) {
  const client = newClient(gateway);
  return isServed(client).finally(() => client.destroy());
}

async function checkServed(check, name, gateway) {
  let [served, slowestMs, mostCpuMs] = [0, 0, 0];
  for (; served < PROBES; served++) {
    const [start, cpuBefore] = [performance.now(), cpuTime(gateway.pid)];
    if (!(await isNewcomerServed(gateway))) break;
    slowestMs = Math.max(slowestMs, Math.round(performance.now() - start));
    mostCpuMs = Math.max(mostCpuMs, Math.round((cpuTime(gateway.pid) - cpuBefore) / 1e6));
    await sleep(25);
  }
  const waits = `the longest wait was ${slowestMs} ms, and ${mostCpuMs} ms of the gateway's CPU`;
  check(name, served === PROBES && mostCpuMs <= MOST_CPU_WAIT_MS, `${served} of ${PROBES} in a row; ${waits}`);
}

/** The crowds add up: each stays while the next arrives. */
async function withCrowds(gateway, check) {
  const crowds = [];
  for (const [name, gather, count] of [
    ['idle connections', idlers, 10_000],
    ['slow senders', slowSenders, 400],
    ['slow readers', slowReaders, 50],
    ['slow HTTP/2 readers', slowHttp2Readers, 20],
  ]) {
    crowds.push(...(await gather(gateway, count)));
    await checkServed(check, `others are served beside ${count} ${name}`, gateway);
  }
  await sleep(3000);
  check('the crowds were held', countOpen(crowds) === crowds.length, `${countOpen(crowds)} of ${crowds.length}`);
  const peakMb = Math.round(memoryMb(gateway.pid, 'VmHWM'));
  check('memory stays under its cap', peakMb <= MOST_RSS_MB, `a peak of ${peakMb} MB, and may be ${MOST_RSS_MB}`);
  disperse(crowds);
}

async function withoutDescriptors(gateway, check) {
  const tooMany = 4 * FEW_DESCRIPTORS;
  const idle = await idlers(gateway, tooMany);
  await checkServed(check, `newcomers are served after ${tooMany} idle connections`, gateway);
  disperse(idle);

  // Its upload is under way while the descriptors run out.
  const [uploader] = await slowSenders(gateway, 1);
  // By the time that a later client is answered, the gateway has read the start of that upload.
  await isNewcomerServed(gateway);
  const busy = await stallers(gateway, tooMany);
  const isFull = await eventually(async () => countOpen(busy) < tooMany / 2, PROBE_TIMEOUT_MS);
  check('busy connections use up the room', isFull, `${countOpen(busy)} of ${tooMany} are held`);
  check('an open connection goes on', await uploader.finish(), 'an upload that began before');
  check('the Admin API answers', (await gateway.admin('GET', 'routes')).ok, 'while it is full');
  const start = performance.now();
  disperse(busy);
  const isBack = await eventually(() => isNewcomerServed(gateway), PROBE_TIMEOUT_MS);
  check('newcomers are served once there is room', isBack, `after ${Math.round(performance.now() - start)} ms`);
}

export async function applyPressure({ folder, check }) {
  // The others have an upstream of their own, so that only the gateway can hold them up.
  const [upstream, quiet] = [await startUpstream(folder, 'upstream'), await startUpstream(folder, 'quiet-upstream')];
  // So that no timeout thins the crowds out, however slowly the machine gathers them.
  const config = join(folder, 'config.yaml');
  const http = { client_header_timeout: '600s', keepalive_timeout: '600s', send_timeout: '600s' };
  writeFileSync(config, JSON.stringify({ nginx_config: { http } }));
  const rules = {
    'ssls/soak': certificate(folder),
    'routes/probe': { uri: '/probe', upstream: { nodes: { [`${HOST}:${quiet.port}`]: 1 } } },
    'routes/all': {
      uri: '/*',
      timeout: { connect: 600, send: 600, read: 600 },
      upstream: { nodes: { [`${HOST}:${upstream.port}`]: 1 } },
    },
  };
  for (const [name, scenario, descriptors, workers] of [
    ['starved', withoutDescriptors, FEW_DESCRIPTORS, 1],
    ['starved-workers', withoutDescriptors, FEW_DESCRIPTORS, 2],
    ['crowded', withCrowds, ROOMY_DESCRIPTORS, 1],
  ]) {
    const gateway = await startGateway({
      folder,
      name,
      wrapper: ['prlimit', `--nofile=${descriptors}`],
      nodeArgs: [`--max-old-space-size=${HEAP_MB}`],
      args: [`--workers=${workers}`, `--config=${config}`],
    });
    await gateway.load(rules);
    await scenario(gateway, (what, ...rest) => check(`${name}: ${what}`, ...rest));
    await gateway.kill();
  }
}
