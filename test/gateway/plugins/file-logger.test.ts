import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, renameSync, symlinkSync, truncateSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { fileLogger } from '../../../gateway/plugins/observability/file-logger.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { dropped, entriesIn } from '../../support/log-servers.ts';
import { startEcho } from '../../support/upstreams.ts';

const logging = (conf) => ({ uri: '/*', plugins: { 'file-logger': conf } });
const urisIn = (file) => () => entriesIn(file).map(({ request }) => request.uri);

test('lines go to a file beside config.yaml, follow its rotation, and are flushed at a stop', async () => {
  await using upstream = await startEcho();
  const configFile = tempFile('config.yaml', 'apisix: {}');
  const file = join(dirname(configFile), 'logs/file.log');
  await using gw = await startProxyTo(upstream, logging(fileLogger.example), { configFile });
  expect(existsSync(dirname(file))).toBe(false);
  await gw.request('/a');
  await expect.poll(urisIn(file)).toEqual(['/a']);
  renameSync(file, `${file}.1`);
  await gw.request('/b');
  await expect.poll(urisIn(file)).toEqual(['/b']);
  truncateSync(file);

  const match = [
    [
      ['arg_name', '==', 'jack'],
      ['arg_n', '>', 1],
    ],
    [['uri', '==', '/c']],
  ];
  await gw.admin.patch('/routes/1', logging({ match }));
  for (const path of ['/?name=jack', '/?name=jack&n=2', '/?name=rose&n=2', '/c']) await gw.request(path);
  await gw.close();
  expect([urisIn(file)(), urisIn(`${file}.1`)()]).toEqual([['/?name=jack&n=2', '/c'], ['/a']]);
});

test('the path may come from the metadata, and requests are served when that has gone', async () => {
  const path = join(tempFolder(), 'all.log');
  await using gw = await startGateway();
  const route = { ...logging({}), plugins: { 'file-logger': {}, mocking: { response_example: 'ok' } } };
  expect((await gw.admin.tryPut('/routes/1', route)).text).toContain('`plugins.file-logger.path` is required');
  await gw.admin.put('/routes/2', { ...logging({ _meta: { disable: true } }), uri: '/off' });
  await gw.admin.put('/plugin_metadata/file-logger', { path, log_format: { path: '$uri' } });
  await gw.admin.put('/routes/1', route);
  await gw.request('/a');
  await expect.poll(() => entriesIn(path)).toEqual([{ path: '/a', route_id: '1' }]);
  await gw.admin.delete('/plugin_metadata/file-logger');
  await gw.admin.tryPut('/plugins/reload');
  expect((await gw.request('/')).status).toBe(200);
  await expect.poll(() => gw.log()).toContain("neither routes/1 nor the plugin's metadata has a `path`");
});

test("gw's own files cannot be written, by name or through a link, and a FIFO holds nothing up", async () => {
  const [dataDir, elsewhere] = [tempFolder(), tempFolder()];
  const configFile = tempFile('config.yaml', 'apisix: {}');
  await using gw = await startGateway({ dataDir, configFile });
  for (const path of [
    join(dataDir, 'admin.key'),
    `${elsewhere}/../${basename(dataDir)}/rules.mdb`,
    'a/../config.yaml',
  ]) {
    expect((await gw.admin.tryPut('/global_rules/1', { plugins: { 'file-logger': { path } } })).text).toContain(
      "is gw's own",
    );
    expect((await gw.admin.tryPut('/plugin_metadata/file-logger', { path })).text).toContain("is gw's own");
  }

  const stored = readdirSync(dataDir);
  symlinkSync(dataDir, join(elsewhere, 'folder'));
  symlinkSync(configFile, join(elsewhere, 'file'));
  symlinkSync(join(dataDir, 'admin.key'), join(elsewhere, 'dangling'));
  execFileSync('mkfifo', [join(elsewhere, 'fifo')]);
  symlinkSync('harmless.log', join(elsewhere, 'link'));
  for (const [id, name] of ['folder/new/x.log', 'file', 'dangling', 'fifo', 'link'].entries()) {
    const plugins = { 'file-logger': { path: join(elsewhere, name) }, mocking: { response_example: 'ok' } };
    await gw.admin.put(`/routes/r${id}`, { uri: `/${id}`, plugins });
    expect((await gw.request(`/${id}`)).status).toBe(200);
  }
  await expect.poll(urisIn(join(elsewhere, 'harmless.log'))).toEqual(['/4']);
  expect([await dropped(gw, 'undelivered'), gw.log().match(/is gw's own/g).length]).toEqual([4, 3]);
  const isNew = (name) => !stored.includes(name) && !name.includes('.mdb');
  expect([readFileSync(configFile, 'utf8'), readdirSync(dataDir).filter(isNew)]).toEqual(['apisix: {}', []]);
});
