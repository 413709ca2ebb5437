import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tempFile } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';

const routes = Array.from({ length: 600 }, (_, id) => ({
  id: `r${id}`,
  uri: `/${id}`,
  plugins: { mocking: { response_example: 'a' } },
}));

/** How many routes serve when the status first has a later revision. */
async function routesAtNextRevision(gw, change) {
  const status = async () => (await gw.admin.gw('/status')).json;
  let now = await status();
  const { revision } = now.store;
  const changed = change();
  while (now.store.revision === revision) now = await status();
  await changed;
  return now.objects.route;
}

test('a revision is reported only once it serves', async () => {
  await using gw = await startGateway();
  const edits = routes.map((value) => ({ kind: 'route', id: value.id, value }));
  expect(await routesAtNextRevision(gw, () => gw.admin.gw('/apply', { edits }))).toBe(routes.length);
});

test('so is that of a rules file', async () => {
  const rules = tempFile('apisix.json', '{"routes":[]}');
  await using gw = await startGateway({ rules });
  expect(await routesAtNextRevision(gw, () => writeFileSync(rules, JSON.stringify({ routes })))).toBe(routes.length);
});
