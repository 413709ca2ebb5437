// What can be checked quickly. test/slow/compose runs the stack.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { fakeDocker } from '../support/docker/fake-docker.ts';
import { tempFolder } from '../support/folders.ts';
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

test('Loki and Grafana are told to call nobody', () => {
  const { loki, grafana } = parse(readFileSync(`${FOLDER}/docker-compose.yml`, 'utf8')).services;
  expect(loki.command).toContain('-reporting.enabled=false');
  expect(grafana.environment).toMatchObject({
    GF_ANALYTICS_REPORTING_ENABLED: 'false',
    GF_ANALYTICS_CHECK_FOR_UPDATES: 'false',
    GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: 'false',
    GF_NEWS_NEWS_FEED_ENABLED: 'false',
    GF_PLUGINS_PREINSTALL_DISABLED: 'true',
    GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: 'true',
    GF_SECURITY_DISABLE_GRAVATAR: 'true',
  });
});

test('without Docker, or with its engine down, it says so and offers the embedded stack', async () => {
  const stopped = await fakeDocker(['docker'], (line) => {
    if (line.startsWith('docker version')) throw new Error('Cannot connect to the daemon');
  });
  for (const [PATH, cause] of [
    [tempFolder(), 'neither `docker compose` nor `docker-compose`'],
    [stopped, 'Docker is not running, or you may not use it (Cannot connect to the daemon)'],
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
