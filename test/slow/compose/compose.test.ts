// The Compose stack as it ships, with no Docker: gw is installed from its tarball, and `gw workshop` drives a stand-in
// that replays the Dockerfile and starts each service in namespaces. See test/support/docker.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Catalogue } from '../../../workshop/catalogue/catalogue.ts';
import { instructionsOf } from '../../support/docker/dockerfile.ts';
import { startEngine } from '../../support/docker/engine.ts';
import { fakeDocker } from '../../support/docker/fake-docker.ts';
import { run, startMachine } from '../../support/docker/machine.ts';
import { tempFolder } from '../../support/folders.ts';
import { lacksHttpbin } from '../../support/httpbin.ts';
import { lacks } from '../../support/programs.ts';

const PROGRAMS = 'unshare nsenter ip busybox tini bash curl docker-compose etcd etcdctl prometheus'.split(' ');
const STACK = 'workshop/stacks/compose';
/** The strictest that a learner may have. No container's user is the owner of their files. */
const UMASK = ['sh', '-c', 'umask 077; exec "$@"', 'sh'];
const SLOW = { timeout: 60_000, interval: 500 };

function lacksNamespaces() {
  const missing = spawnSync('unshare', ['--mount', '--net', '--pid', '--fork', 'true']).status !== 0;
  if (missing && process.env.CI) throw new Error('root, with the right to make namespaces, is needed in CI');
  return missing;
}

const missing = [...PROGRAMS.filter(lacks), lacksHttpbin() && 'python3-httpbin', lacksNamespaces() && 'root']
  .filter(Boolean)
  .join(', ');

let folder;
let machine;
let newProject;
const installed = (path) => join(folder, 'lib/node_modules/gw', path);

async function installTarball() {
  const tarball = (await run(['npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', folder])).trim();
  // Another prefix would hide the machine's npmrc, which may name the registry and its certificate.
  const npmrc = (await run(['npm', 'config', 'get', 'globalconfig'])).trim();
  const where = ['--global', '--prefix', folder, '--globalconfig', npmrc];
  await run([...UMASK, 'npm', 'install', '--prefer-offline', '--no-audit', ...where, tarball], { cwd: folder });
}

/** A learner's shell on the machine, which has the installed gw and a `docker`. */
async function newLearner() {
  const project = newProject();
  const PATH = [await fakeDocker(['docker'], project.answer), join(folder, 'bin'), process.env.PATH].join(delimiter);
  const home = tempFolder();
  onTestFinished(project.down);
  const env = { PATH, HOME: home, GW_HOME: home, TMPDIR: home };
  const sh = (script) => run([...machine.enter(), ...UMASK, 'sh', '-ec', `cd; ${script}`], { env });
  const urlOf = (name) => `http://127.0.0.1:${JSON.parse(readFileSync(`${home}/workshop/stack.json`)).ports[name]}`;
  const get = (name, path, flags = '') => sh(`curl -sS --fail-with-body ${flags} '${urlOf(name)}${path}'`);
  return {
    ...project,
    sh,
    get,
    json: async (...request) => JSON.parse(await get(...request)),
    solve: (lesson) => sh(`gw workshop start ${lesson}; gw workshop solution --form gw | sh -e; gw workshop check`),
  };
}

async function expectToComeUp({ sh, containers }) {
  expect(await sh('gw workshop up --stack compose')).toMatch(/Stack +compose.*Grafana +http:\/\/127\.0\.0\.1/s);
  await Promise.all([...containers.values()].map((container) => container.untilHealthy()));
  expect(await containers.get('gateway').exec(['gw', 'workshop', 'list'])).toContain('Why a gateway');
}

/** Changes a file of the installed package until the test ends. */
function edit(path, from, to) {
  const text = readFileSync(installed(path), 'utf8');
  expect(text).toContain(from);
  writeFileSync(installed(path), text.replace(from, to));
  onTestFinished(() => writeFileSync(installed(path), text));
}

describe.skipIf(missing)(`the Compose stack${missing && ` (needs ${missing})`}`, () => {
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'gw-test-'));
    machine = await startMachine(folder);
    await installTarball();
    newProject = await startEngine(machine, folder);
  }, 600_000);

  afterAll(async () => {
    await machine?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  test('comes up from the tarball, healthy, with no root and no way out', async () => {
    const learner = await newLearner();
    await expectToComeUp(learner);
    expect(learner.containers.size).toBe(8);
    for (const [name, { pid }] of learner.containers) {
      expect(readFileSync(`/proc/${pid}/status`, 'utf8'), name).toMatch(/^Uid:\t[1-9].*^CapEff:\t0+$/ms);
      const routes = readFileSync(`/proc/${pid}/net/route`, 'utf8').trim().split('\n').slice(1);
      expect(routes, name).toEqual([expect.stringMatching(/^eth0\t00001EAC\t0{8}\t/)]);
    }

    const inImage = (script) => learner.containers.get('gateway').exec(['sh', '-ec', script]);
    await expect(inImage('touch /gw/bin/gw.js')).rejects.toThrow('Permission denied');
    await expect(inImage('touch /work/config.yaml')).rejects.toThrow('Read-only');
    expect(existsSync(installed('dist/bundle/.cache'))).toBe(true);
    await expect(inImage('ls /gw/dist/bundle/.cache')).rejects.toThrow('No such file');
    // The Helm chart runs these in the same image.
    expect(await inImage('sleep 0; gw k8s controller --help')).toContain('Usage');
  });

  // A lesson's check sends most requests to a copy of the gateway, which is no container.
  test("the gateway's container reaches each service by name, and keeps its rules", async () => {
    const learner = await newLearner();
    const { sh, get, json, solve, containers } = learner;
    await expectToComeUp(learner);
    await machine.call('unknownNames');

    expect(await solve('why')).toMatch(/X-Forwarded-Host.*X-Forwarded-For.*\/headers\?show_env/s);
    const { headers } = await json('proxy', '/headers');
    expect([headers['X-Forwarded-Host'], headers['X-Forwarded-For']]).toEqual([expect.any(String), undefined]);
    expect((await json('proxy', '/headers?show_env')).headers).toHaveProperty('X-Forwarded-For');

    await solve('forward-auth');
    expect(await json('proxy', '/anything', '-H "Authorization: Bearer ada-token"')).toHaveProperty('url');
    await solve('pipeline');
    expect(await json('proxy', '/api/checkout')).toMatchObject({ priced_by: 'function', total: 27 });

    await solve('logs');
    await get('proxy', '/anything/mine', '-H "apikey: a-secret"');
    await expect.poll(() => sh('gw workshop logs'), SLOW).toMatch(/^\S+ +200 +GET \/anything\/mine +job=shop\n$/);

    await solve('traces');
    await expect.poll(async () => (await json('proxy', '/anything/traced')).headers.Traceparent, SLOW).toMatch(/-01$/);
    await expect.poll(() => sh('gw workshop traces'), SLOW).toContain('/anything');
    expect(await machine.call('unknownNames')).toEqual([]);

    const others = () => [...containers].filter(([name]) => name !== 'gateway').map(([, { pid }]) => pid);
    const before = others();
    await sh('gw workshop restart');
    await containers.get('gateway').stop();
    await sh('gw workshop up');
    expect(others()).toEqual(before);
    await sh('gw workshop down; gw workshop up');
    expect((await json('proxy', '/anything')).headers).toHaveProperty('Traceparent');
    const up = 'up -d --build';
    expect(learner.calls).toEqual([up, 'restart gateway', up, 'down', up]);
  });

  test("the gateway's container shows each incident's cause, and looks up no name outside the stack", async () => {
    const learner = await newLearner();
    await expectToComeUp(learner);
    await machine.call('unknownNames');
    for (const [lesson, command, cause] of [
      ['checkout-is-down', 'failures', /refused by shop:8000/],
      ['no-sales-report', 'failures', /timed out.*httpbin:80/],
      ['no-prices', 'failures', /TLS failed at pricing:7071/],
      ['stock-fails-sometimes', 'failures', /500 from stock2:8092/],
      ['missing-logs', 'logs', /cannot deliver.*404/],
    ]) {
      await learner.sh(`gw workshop start ${lesson}`);
      await expect.poll(() => learner.sh(`eval "$(gw workshop env)"; gw ${command}`), SLOW).toMatch(cause);
    }
    await learner.sh('gw workshop down');
    expect(await machine.call('unknownNames')).toEqual([]);
  });

  test("Grafana is given its dashboards and sources, and the metrics dashboard's queries find data", async () => {
    const learner = await newLearner();
    const { sh, get, json } = learner;
    await expectToComeUp(learner);
    expect((await json('grafana', '/api/search')).map(({ title }) => title)).toEqual(['gw: logs', 'gw: metrics']);
    await get('grafana', '/api/datasources/proxy/uid/loki/ready');
    await get('grafana', '/api/datasources/proxy/uid/jaeger/api/services');

    await sh(`gw workshop start metrics; eval "$(gw workshop env)"
      gw global-rule create 1 --plugin prometheus --plugin key-auth; gw consumer create ada --key-auth k`);
    const { panels } = (await json('grafana', '/api/dashboards/home')).dashboard;
    for (const { datasource, targets } of panels) {
      for (const { expr } of targets) {
        const query = new URLSearchParams({ query: expr });
        const values = async () => {
          await get('proxy', '/anything', '-H "apikey: k"');
          const { data } = await json('grafana', `/api/datasources/proxy/uid/${datasource.uid}/api/v1/query?${query}`);
          return data.result.map(({ value }) => Number(value[1]));
        };
        await expect.poll(values, { ...SLOW, message: expr }).toSatisfy((all) => all.some((one) => one > 0));
      }
    }
  });

  test('every lesson fails at first, and passes after each form of its solution', { timeout: 1_800_000 }, async () => {
    const { sh, containers } = await newLearner();
    const { lessons } = Catalogue.withOwn(tempFolder());
    expect(await sh('gw workshop verify --stack compose')).toContain(`\n${lessons.length} passed, 0 failed\n`);
    expect(containers.size).toBe(0);
  });

  const copies = instructionsOf(readFileSync(`${STACK}/Dockerfile`, 'utf8')).filter((line) => /^COPY /.test(line));

  test.each(copies)('does not come up without %s', async (line) => {
    edit(`${STACK}/Dockerfile`, `${line}\n`, '');
    await expect(expectToComeUp(await newLearner())).rejects.toThrow(/no such file/i);
  });

  test.each([
    ['an entrypoint that does not ship', 'docker-compose.yml', 'bundle/demo-main.js', 'x.js', 'demo has stopped'],
    ['a volume that its user cannot write', 'Dockerfile', 'USER 1000:1000', 'USER 1001:1001', 'gateway has stopped'],
    ['files that only root can read', 'Dockerfile', 'a+rX', 'u+rX', /(gateway|demo) has stopped/],
    ['an instruction that is not replayed', 'Dockerfile', 'EXPOSE', 'VOLUME', 'does not know VOLUME'],
    ['a setting that is not run', 'docker-compose.yml', 'init: true', 'read_only: true', 'does not know read_only'],
  ])('does not come up with %s', async (_, file, from, to, message) => {
    edit(`${STACK}/${file}`, from, to);
    await expect(expectToComeUp(await newLearner())).rejects.toThrow(message);
  });
});
