import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { envFor } from '../support/cli.ts';
import { startGateway } from '../support/gateway.ts';
import { lacks } from '../support/programs.ts';
import { pathWithGw } from '../support/terminal.ts';
import { openUi, stored } from '../support/ui.ts';

test.skipIf(lacks('curl'))('the logged gw commands and curl calls each make the same change as the UI', async () => {
  await using gw = await startGateway();
  await using byCommand = await startGateway();
  await using byCurl = await startGateway();
  const ui = await openUi(gw);
  const run = (other, script) =>
    promisify(execFile)('sh', ['-ec', script.replaceAll(gw.adminUrl, other.adminUrl)], {
      env: { ...process.env, ...envFor(other), PATH: pathWithGw() },
    });
  async function check() {
    await ui.apply();
    ui.press('L', 'y', 'Y', '1');
    await Promise.all([run(byCommand, ui.seen.copied.at(-2)), run(byCurl, ui.seen.copied.at(-1))]);
    const [wanted, ...others] = await Promise.all([gw, byCommand, byCurl].map((each) => stored(each, '/routes/1')));
    expect(others).toEqual([wanted, wanted]);
    return ui.seen.copied.at(-2);
  }

  ui.press('n', ['/a/*']);
  ui.fill('Description', `it's $(true) "x"`);
  ui.press('enter', ['127.0.0.1:1=2']);
  ui.fill('Retries', '1');
  ui.press('ctrl-s');
  expect(await check()).toMatch(/^gw route create 1 --set .* --uri '\/a\/\*' .*--upstream 127.0.0.1:1=2 /);

  ui.press('p', '/', ['limit-count'], 'enter', ['2'], 'tab', ['60'], 'enter');
  expect(await check()).toBe('gw plugin enable limit-count --route 1 --set count=2 --set time_window=60');
  ui.press('p', 'space');
  expect(await check()).toBe('gw plugin disable limit-count --route 1');

  ui.press('e');
  ui.fill('Name', '123');
  ui.fill('Description', '');
  ui.press('enter');
  ui.fill('Nodes', '127.0.0.1:2');
  ui.press('ctrl-s');
  expect(await check()).toMatch(/^gw route update 1 /);
  ui.press('d');
  expect(await check()).toBe('gw route delete 1');
});
