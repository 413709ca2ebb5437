import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { tempFile } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';

const withService = (name, backgroundService) =>
  definePlugin({ name, priority: 1, schema: { type: 'object' }, declares: { backgroundService }, compile: () => ({}) });

test('a service runs while its plugin is switched on, and starts again with a reload', async () => {
  const events = [];
  const plugin = withService('mine', async ({ attributes, isListed, signal }) => {
    events.push(`start ${attributes?.pace} ${isListed}`);
    await once(signal, 'abort');
    events.push('end');
  });
  const configFile = tempFile('config.yaml', 'apisix: {}');
  await using gw = await startGateway({ configFile, plugins: [plugin] });
  const reload = (config) => {
    writeFileSync(configFile, config);
    return gw.control('/v1/plugins/reload', { method: 'PUT' });
  };
  await reload('plugins: [key-auth]');
  expect(events.splice(0)).toEqual(['start undefined false', 'end']);
  await reload('{ plugins: [mine], plugin_attr: { mine: { pace: 5 } } }');
  await gw.close();
  expect(events).toEqual(['start 5 true', 'end']);
});

test('a service that fails is logged, and one that never ends does not hold up a shutdown', async () => {
  const plugins = [
    withService('failing', () => Promise.reject(new Error('no luck'))),
    withService('deaf', () => new Promise(() => {})),
  ];
  await using gw = await startGateway({ plugins });
  await gw.close();
  expect(gw.log()).toMatch(/a background service failed.*failing.*no luck/);
});
