import { expect, test } from 'vitest';
import { runGw } from '../support/cli.ts';
import { keyed, startGateway } from '../support/gateway.ts';
import { send } from '../support/http.ts';
import { startEcho } from '../support/upstreams.ts';
import { newWorkshop } from '../support/workshop.ts';

const to = (node) => ({ upstream: { nodes: { [node]: 1 } } });

test('a wrong answer is told what was sent, expected and got, and why; any right one passes and is saved', async () => {
  const workshop = await newWorkshop();
  expect((await workshop.run('start first-route')).stdout).toMatch(/^2\. A first route.*Your task.*gw workshop env/s);
  const admin = workshop.admin();
  await admin.put('/routes/mine', { uri: '/anything', ...to('127.0.0.1:1') });
  expect(await workshop.check()).toMatch(/Got 502 .*Why Route mine sends it to 127\.0\.0\.1:1, where nothing answers/);
  await admin.put('/routes/mine', { uri: '/anything', ...to('httpbin:80') });
  const { code, stdout } = await workshop.run('check');
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /✓ .*\n✗ .*\n +Sent +curl -i -X POST \S+\/anything\/goes\n +Expected +the status is 200\n +Got +404/,
  );
  expect(stdout).toContain('Route mine nearly matches');

  expect((await workshop.run('hint')).stdout).toMatch(/^Hint 1 of 2(?!.*Hint 2)/s);
  await admin.put('/routes/more', { uri: '/anything*', ...to('httpbin:80') });
  expect(await workshop.run('check')).toMatchObject({ code: 0, stdout: expect.stringContaining('goes on to') });
  await workshop.run('down');
  expect(JSON.parse(workshop.read('progress.json'))).toMatchObject({ version: 1, done: ['basics/first-route'] });
  expect((await workshop.run('')).stdout).toMatch(/^3\. An upstream/);
});

test("a check neither spends the learner's quota nor minds that it is spent", async () => {
  const workshop = await newWorkshop();
  await workshop.run('start limit-count');
  const limit = { count: 1, time_window: 60, rejected_code: 429, rejected_msg: 'Slow down!' };
  await workshop.admin().patch('/routes/1', { plugins: { 'limit-count': limit } });
  const status = async () => (await send(workshop.urlOf('proxy'), '/anything')).status;
  expect(await workshop.check()).toContain('Well done');
  expect([await status(), await status()]).toEqual([200, 429]);
  expect(await workshop.check()).toContain('Well done');
});

test("a busy port is worked around, and the learner's own gateway is left alone", async () => {
  await using squatter = await startEcho();
  await using real = await startGateway();
  await real.admin.put('/consumers', { username: 'ada', ...keyed('k') });
  const workshop = await newWorkshop({ ports: { proxy: squatter.port }, env: { GW_ADMIN_URL: real.adminUrl } });
  const { stdout } = await workshop.run('start');
  expect(workshop.urlOf('proxy')).not.toContain(`:${squatter.port}`);
  expect(stdout).toContain(`curl ${workshop.urlOf('proxy')}/headers`);
  expect((await workshop.run('solution --form gw')).stdout).toMatch(/^eval "\$\(gw workshop env\)"\ngw route enable/);
  expect((await real.admin.get('/consumers')).json.total).toBe(1);
  expect((await runGw(['--server', real.adminUrl, 'workshop', 'reset'], workshop.env)).code).toBe(2);
});

test('a slip in config.yaml leaves the gateway running, and a reset keeps what the learner wrote', async () => {
  const workshop = await newWorkshop();
  await workshop.run('start first-route');
  await workshop.admin().put('/routes/mine', { uri: '/anything*', ...to('httpbin:80') });
  workshop.write('files/config.yaml', 'deployment: [');
  expect((await workshop.run('restart')).stderr).toMatch(/config\.yaml:1:.*was not restarted/);
  expect((await send(workshop.urlOf('proxy'), '/anything')).status).toBe(200);

  expect((await workshop.run('reset')).stderr).toContain('kept as earlier/1-config.yaml');
  expect(workshop.read('files/earlier/1-config.yaml')).toBe('deployment: [');
  expect((await send(workshop.urlOf('proxy'), '/anything')).status).toBe(404);
});

test("a plugin passes only once the learner's own gateway runs it", async () => {
  const workshop = await newWorkshop();
  await workshop.run('start lua');
  const code = 'if not core.request.header(ctx, conf.header) then return 400 end';
  workshop.write('files/needs-header.lua', workshop.read('files/needs-header.lua').replace(/-- Your code.*/, code));
  await workshop.admin().patch('/routes/1', { plugins: { 'needs-header': { header: 'X-Tenant' } } });
  expect(await workshop.check()).toMatch(/✗ Your running gateway.*Got 200.*gw workshop restart/);
  await workshop.admin().put('/plugins/reload');
  expect(await workshop.check()).toContain('Well done');
});

test('progress of format 1 opens, and a later or damaged one is refused and kept', async () => {
  const workshop = await newWorkshop();
  workshop.write('progress.json', '{"version":1,"current":"basics/service","done":["basics/why","gone/x"],"hints":{}}');
  const lessons = JSON.parse((await workshop.run('list -o json')).stdout);
  expect(lessons.filter(({ done, current }) => done || current).map(({ number }) => number)).toEqual([1, 4]);
  for (const [text, cause] of [
    ['{"version":2}', 'format 2'],
    ['{"version":1,"done"', 'damaged'],
  ]) {
    workshop.write('progress.json', text);
    const { stdout, stderr } = await workshop.run('env');
    expect([stdout, stderr]).toEqual([expect.stringContaining('not running'), expect.stringContaining(cause)]);
    expect(workshop.read('progress.json')).toBe(text);
  }
});
