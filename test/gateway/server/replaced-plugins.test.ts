// An operator's plugin that has a built-in one's name is taken to do the same job.
import { expect, test } from 'vitest';
import { tempFile } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';

const own = (name, more) =>
  tempFile(`${name}.js`, `export default { name: '${name}', priority: 1, schema: { type: 'object' }, ${more} };`);

test('doctor checks it as it would the built-in one, whatever its configuration holds', async () => {
  await using gw = await startGateway({
    pluginFiles: [own('consumer-restriction', "dryRun: 'run', compile: () => ({ access() {} })")],
  });
  await gw.admin.put('/routes/1', { uri: '/1', plugins: { 'consumer-restriction': {} } });
  await gw.admin.put('/routes/2', { uri: '/2', plugins: { 'consumer-restriction': { type: 7 } } });
  const { text } = await gw.admin.gw('/doctor');
  expect(text.match(/route \d has consumer-restriction/g)).toEqual(['route 1 has consumer-restriction']);
});
