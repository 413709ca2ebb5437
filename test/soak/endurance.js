// Mixed traffic through two gateways, while their rules change and what they depend on is killed.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { injectFaults } from './faults.js';
import { PROBE_ARGS, watchFootprint } from './footprint.js';
import { startGateway } from './gateway.js';
import { seeded } from './random.js';
import { Replies } from './replies.js';
import { makeRules } from './rules.js';
import { beside, startCollector, startEtcd, startRedis, startUpstream } from './services.js';
import { startTraffic } from './traffic.js';
import { Writer } from './writer.js';

function startRun(minutes) {
  const [start, length] = [performance.now(), minutes * 60_000];
  const progress = () => (performance.now() - start) / length;
  return {
    progress,
    reach: (share) => sleep(Math.max(0, (share - progress()) * length)),
    hasRecovered: () => progress() >= 0.95,
    isOver: () => progress() >= 1,
  };
}

/** Behind the writer's back, takes a route's protection away and loses the ledger's routes. */
async function sabotageRules(gateway, rules, run) {
  await run.reach(0.9);
  await gateway.admin('PUT', 'routes/keyed', rules.protectedRoute('keyed', {}));
  for (let id = 0; id < 20; id++) await gateway.admin('DELETE', `routes/ledger-${id}`);
}

export async function endure({ folder, minutes, seed, sabotage, check }) {
  console.log(`Soaking for ${minutes} min with --seed ${seed}`);
  const services = await Promise.all([
    startEtcd(folder),
    startRedis(folder),
    startCollector(folder),
    startUpstream(folder, 'upstream-1', sabotage),
    startUpstream(folder, 'upstream-2', sabotage),
  ]);
  const [etcd, redis, collector, ...upstreams] = services;
  const rules = makeRules({ folder, upstreams, redis, collector });
  const nodeArgs = [...PROBE_ARGS, ...(sabotage ? ['--require', beside('programs/leak.cjs')] : [])];
  const gateways = await Promise.all([
    startGateway({ folder, name: 'gw-embedded', nodeArgs, args: ['--workers=2'] }),
    startGateway({ folder, name: 'gw-etcd', nodeArgs, args: ['--workers=2', `--etcd=${etcd.url}`] }),
  ]);
  await Promise.all(gateways.map((gateway) => gateway.load(rules.objects)));

  const run = startRun(minutes);
  async function exercise(gateway) {
    const replies = new Replies();
    const writer = new Writer(gateway, rules, seeded(seed, `${gateway.name} writes`));
    const traffic = startTraffic({ gateway, run, replies, writer, random: seeded(seed, `${gateway.name} traffic`) });
    const [reportFootprint] = await Promise.all([
      watchFootprint({ folder, gateway, run, traffic }),
      traffic.done,
      writer.writeDuring(run),
      sabotage && sabotageRules(gateway, rules, run),
    ]);
    return { gateway, replies, writer, reportFootprint };
  }
  const [kills, ...results] = await Promise.all([
    injectFaults({ run, random: seeded(seed, 'faults'), services, gateways, embedded: gateways[0] }),
    ...gateways.map(exercise),
  ]);
  console.log(`Killed: ${JSON.stringify(kills)}`);

  // The last reading of the ledger must come from the disks, not from anyone's memory.
  for (const server of [...gateways, etcd]) await server.kill();
  for (const server of [etcd, ...gateways]) await server.start();
  for (const { gateway, replies, writer, reportFootprint } of results) {
    const checkGateway = (name, ...rest) => check(`${gateway.name}: ${name}`, ...rest);
    await writer.report(checkGateway, minutes);
    replies.report(checkGateway, minutes);
    reportFootprint(checkGateway);
    const ended = readFileSync(gateway.logFile, 'utf8').match(/a worker ended/g)?.length ?? 0;
    const killed = kills[`${gateway.name} worker`] ?? 0;
    checkGateway('no worker ends by itself', ended <= killed, `${ended} ended, ${killed} killed`);
  }
}
