import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { fakeDocker, startCompose } from '../support/compose.ts';
import { tempFolder } from '../support/folders.ts';
import { keyed } from '../support/gateway.ts';
import { send } from '../support/http.ts';
import { lacks } from '../support/programs.ts';
import { newWorkshop } from '../support/workshop.ts';

const FOLDER = 'workshop/stacks/compose';

test.skipIf(lacks('docker-compose'))('the Compose file is valid, pinned, checked for health and on loopback', () => {
  const env = { ...process.env, WORKSHOP_KEY: 'k', WORKSHOP_FOLDER: tempFolder() };
  const { services } = parse(String(execFileSync('docker-compose', ['config'], { cwd: FOLDER, env })));
  expect(Object.keys(services).sort().join(' ')).toBe('demo etcd gateway grafana httpbin jaeger loki prometheus');
  const base = /^FROM (\S+)/m.exec(readFileSync(`${FOLDER}/Dockerfile`, 'utf8'))[1];
  for (const { image = base, healthcheck, ports = [], volumes = [] } of Object.values(services)) {
    expect(image).toMatch(/:v?\d+\.\d+\.\d+/);
    expect(healthcheck.test[0]).toBe('CMD');
    for (const port of ports) expect(port.host_ip ?? port).toMatch(/^127\.0\.0\.1\b/);
    const sources = volumes.map((volume) => volume.source ?? volume.split(':')[0]);
    expect(sources.filter((source) => source.startsWith('/') && !existsSync(source))).toEqual([]);
  }
});

test.skipIf(lacks('promtool'))("Prometheus's configuration is valid", () => {
  expect(String(execFileSync('promtool', ['check', 'config', `${FOLDER}/prometheus.yml`]))).toContain('SUCCESS');
});

test.skipIf(lacks('etcd') || lacks('prometheus'))(
  "checks ask Prometheus, Loki and Jaeger, and the dashboard's queries find data",
  async () => {
    const compose = await startCompose();
    const workshop = await newWorkshop({ env: { PATH: compose.path } });
    const { stdout, stderr } = await workshop.run('start metrics --stack compose');
    expect(stderr).toContain('Container gateway Started');
    expect(stdout).toContain(`curl ${workshop.urlOf('proxy')}/anything`);
    expect((await workshop.run('up')).stdout).toMatch(/Stack +compose.*Grafana +http:\/\/127\.0\.0\.1/s);

    const admin = workshop.admin();
    await admin.put('/global_rules/1', { plugins: { prometheus: {}, 'key-auth': {} } });
    await admin.put('/consumers', { username: 'ada', ...keyed('k') });
    const { panels } = JSON.parse(readFileSync(`${FOLDER}/grafana/dashboards/metrics.json`, 'utf8'));
    for (const { expr } of panels.flatMap(({ targets }) => targets)) {
      const values = async () => {
        await send(workshop.urlOf('proxy'), '/anything', { headers: { apikey: 'k' } });
        return (await compose.containers.prometheus.query(expr)).map(({ value }) => value);
      };
      await expect.poll(values, { message: expr, timeout: 30_000 }).toSatisfy((all) => all.some((one) => one > 0));
    }
    expect(await workshop.check()).toContain('Well done');

    await workshop.run('start logs');
    const logger = { endpoint_addrs: ['http://loki:3100'], log_labels: { job: 'shop' }, batch_max_size: 1 };
    await admin.put('/global_rules/1', { plugins: { 'loki-logger': logger } });
    await send(workshop.urlOf('proxy'), '/anything/mine');
    expect(await workshop.check()).toContain('Well done');
    expect((await workshop.run('logs')).stdout).toMatch(/^\S+ +200 +GET \/anything\/mine +job=shop\n$/);

    await workshop.run('start traces');
    await admin.put('/plugin_metadata/opentelemetry', { collector: { address: 'jaeger:4318' } });
    const sampler = { name: 'trace_id_ratio', options: { fraction: 0.5 } };
    await admin.patch('/routes/1', { plugins: { opentelemetry: { sampler } } });
    expect(await workshop.check()).toContain('Well done');

    await workshop.run('restart');
    await compose.containers.stop();
    expect((await workshop.run('up')).code).toBe(0);
    await workshop.run('down');
    expect(compose.calls.filter((call) => !call.startsWith('ps'))).toEqual([
      'up -d --build',
      'restart gateway',
      'up -d --build',
      'down',
    ]);
  },
);

test('without Docker, or with its engine down, it says so and offers the embedded stack', async () => {
  const stopped = await fakeDocker(['docker'], (line) => {
    if (line.startsWith('docker version')) throw new Error('Cannot connect to the daemon');
  });
  for (const [PATH, cause] of [
    [tempFolder(), 'neither `docker compose` nor `docker-compose`'],
    [stopped, 'Docker is not running, or not for you (Cannot connect to the daemon)'],
  ]) {
    const { code, stderr } = await (await newWorkshop({ env: { PATH } })).run('up --stack compose');
    expect([code, stderr]).toEqual([1, expect.stringContaining(cause)]);
    expect(stderr).toContain('gw workshop --stack embedded');
  }
});

test('docker-compose is found too, and a container that stops is named with its last words', async () => {
  const PATH = await fakeDocker(['docker', 'docker-compose'], (line) => {
    if (line.startsWith('docker compose')) throw new Error('not a docker command');
    return / logs .* gateway$/.test(line) ? 'out of memory' : '';
  });
  const { code, stderr } = await (await newWorkshop({ env: { PATH } })).run('up --stack compose');
  expect([code, stderr]).toEqual([1, expect.stringContaining('gateway has stopped. It said: out of memory')]);
});
