import { expect, test } from 'vitest';
import { builtInPlugins, builtInStreamPlugins } from '../../gateway/plugins/built-in.ts';
import { schemaFields } from '../../tui/forms/schema-fields.ts';
import { startGateway } from '../support/gateway.ts';
import { NOWHERE, openUi } from '../support/ui.ts';

test("every plugin's form opens", async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', { uri: '/a', upstream: NOWHERE });
  const ui = await openUi(gw, { width: 80, height: 24 });
  for (const { name } of builtInPlugins) {
    const screen = ui.press('esc', 'esc', 'esc', 'p', '/', [name], 'enter');
    expect(screen).toContain(`━ ${name} on route 1`);
  }
});

test("a stream route is offered the stream plugins' forms, and no others", async () => {
  await using gw = await startGateway();
  await gw.admin.put('/stream_routes/1', { upstream: NOWHERE });
  const ui = await openUi(gw, { width: 80, height: 24 });
  expect(ui.press('0', 'p', '/', ['key-auth'])).toContain('No plugin matches');
  for (const { name } of builtInStreamPlugins) {
    const screen = ui.press('esc', 'esc', 'esc', '0', 'p', '/', [name], 'enter');
    expect(screen).toContain(`━ ${name} on stream route 1`);
  }
});

test.each([...builtInPlugins, ...builtInStreamPlugins])(
  'the form of $name explains each field, and gives its example back',
  ({ schema, example }) => {
    const fields = schemaFields(schema, example);
    expect(fields.filter(({ help }) => !help).map(({ label }) => label)).toEqual([]);
    expect(fields.reduce((conf, field) => field.write(conf, field.read(example)), {})).toEqual(example);
  },
);
