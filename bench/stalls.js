// What one client's worst input does to everybody else: a bystander's longest wait, and the gateway's peak memory.
//
// Each file in bench/stalls/ exports `rows`, a list of:
//   name       what the input is
//   rules      ({ upstream }) => Admin API paths and their objects, put in place first. Optional.
//   prepare    async (scene) => more setting up, which is not measured. Optional.
//   run        async (scene) => sends the input, and throws unless it was answered as it should be.
//              What it returns, such as a count of statuses, is shown in the row.
//   waitMs     the most that a bystander may wait, if that is not WAIT_MS
//   rssMb      the most memory that the gateway may reach
//   args, config   more for `gw serve`; `config` is a config.yaml as a value. Optional.
//   ratio      in place of `run`: async (scene) => { value, atMost }, for a row that compares two costs
// A scene has the gateway's proxyUrl, adminUrl, controlUrl and pid; `upstream`, which answers 200 to everything;
// `put(path, value)`; `admin(path, body?)` and `apply(rules)`, for /gw/…; and the `bench` itself.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startBystander } from './bystander.js';
import { KEY, startPinnedGateway } from './gateway.js';
import { memoryMb } from './measure.js';

const WAIT_MS = 100;

async function sceneFor(bench, row, upstream) {
  const config = join(bench.folder, 'config.yaml');
  writeFileSync(config, JSON.stringify(row.config ?? { gw: {} }));
  const rules = { 'routes/bystander': { uri: '/bystander', upstream }, ...row.rules?.({ upstream }) };
  const gateway = bench.started(await startPinnedGateway(bench, rules, ['--config', config, ...(row.args ?? [])]));
  async function admin(path, body) {
    const options = { headers: { 'x-api-key': KEY }, ...(body && { method: 'POST', body: JSON.stringify(body) }) };
    const response = await fetch(gateway.adminUrl + path, options);
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response.json();
  }
  /** `edits` are { kind, id, value }. */
  const apply = (edits) => admin('/gw/apply', { edits });
  return { ...gateway, upstream, admin, apply, bench };
}

async function measure(row, scene, bystander) {
  await bystander.watch(`${scene.proxyUrl}/bystander`, scene.pid);
  // Resets the high-water mark.
  writeFileSync(`/proc/${scene.pid}/clear_refs`, '5');
  const outcome = await row.run(scene);
  const { wallMs, cpuMs, failures } = await bystander.report();
  const rssMb = memoryMb(scene.pid, 'VmHWM');
  const waitMs = row.waitMs ?? WAIT_MS;
  return {
    missed: cpuMs > waitMs || rssMb > row.rssMb || failures > 0,
    figures: [cpuMs.toFixed(0), waitMs, wallMs.toFixed(0), rssMb.toFixed(0), row.rssMb ?? '-'],
    outcome: [outcome, failures > 0 && `${failures} bystanders failed`].filter(Boolean).join('; '),
  };
}

async function compare(row, scene) {
  const { value, atMost } = await row.ratio(scene);
  return { missed: value > atMost, figures: [], outcome: `${value.toFixed(2)} times, at most ${atMost}` };
}

export async function benchStalls(bench) {
  const folder = new URL('stalls/', import.meta.url);
  const modules = await Promise.all(readdirSync(folder).map((file) => import(new URL(file, folder))));
  const bystander = bench.started(await startBystander(bench.loadCore));
  const rows = [];
  for (const row of modules.flatMap(({ rows }) => rows).filter(bench.wants)) {
    const scene = await sceneFor(bench, row, bystander.upstream);
    await row.prepare?.(scene);
    const { missed, figures, outcome } = await (row.ratio ? compare(row, scene) : measure(row, scene, bystander));
    await scene.stop();
    const columns = ['wait, CPU ms', 'wait at most', 'wait, wall ms', 'peak RSS MB', 'RSS at most'];
    const cells = Object.fromEntries(columns.map((column, index) => [column, figures[index] ?? '']));
    rows.push({ missed, cells: { input: row.name, ...cells, outcome } });
  }
  return { title: "a bystander's longest wait, in the CPU time of the gateway's event loop and by the clock", rows };
}
