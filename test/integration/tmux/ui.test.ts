// The built gw, in tmux.

import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { freePort } from '../../../scripts/free-port.js';
import { envFor } from '../../support/cli.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { openTerminal } from '../../support/terminal.ts';
import { NOWHERE, stored } from '../../support/ui.ts';
import { startEcho } from '../../support/upstreams.ts';

describe.skipIf(lacks('tmux'))('in a real terminal', () => {
  /** The alternate screen is left, the cursor shows, lines wrap, and the tty has the modes that it had. */
  async function expectRestored(terminal, status) {
    await terminal.shows(`ended ${status}, same tty`);
    expect(await terminal.tmux('display', '-p', '#{alternate_on} #{cursor_flag} #{wrap_flag}')).toBe('0 1 1\n');
  }
  const watched = (command) =>
    `clear; a=$(stty -g); ${command}; echo "ended $?, $([ "$a" = "$(stty -g)" ] && echo same) tty"`;

  test('a new user goes from nothing to a 429, by keyboard alone', async () => {
    await using upstream = await startEcho();
    const env = {
      GW_HOME: tempFolder(),
      GW_ADMIN_URL: `http://127.0.0.1:${await freePort()}`,
      GW_ADMIN_KEY: '',
      CI: 'true',
    };
    const terminal = await openTerminal(env);
    const step = async (keys, wanted) => {
      await terminal.press(...keys);
      await terminal.shows(wanted);
    };
    await terminal.enter(watched('gw'));
    await terminal.shows(/No gateway is running.*Enter +Start one/s);
    await step(['Enter'], 'No routes yet');
    await step(['n', '/hello', 'Enter', Object.keys(upstream.config.nodes)[0], 'Enter'], '[Plugins]');
    await step(['/key-auth', 'Enter', 'Enter', '/limit-count', 'Enter', '1', 'Tab', '600'], 'limit-count on route 1');
    await step([...Array(4).fill('Tab'), '429', 'Enter', 'Enter'], /✓ Ready.*rejected_code: 429/s);
    await step(['Enter'], 'Created route 1');
    await step(['4', 'n', 'ada', 'Tab', 'k1', 'Enter', 'Enter'], '✓ Ready');
    await step(['Enter'], 'Created consumer ada');
    await step(['1', 'r', 'Enter'], '401 Unauthorized');
    await step(['Tab', 'apikey: k1', 'Enter'], '200 OK');
    await step(['Enter'], '429 Too Many Requests');
    await step(['Escape', 'L'], 'gw consumer create ada');
    await step(['q'], 'The gateway has stopped');
    await expectRestored(terminal, 0);
  });

  test('it browses, follows a resize, takes a paste, lends the terminal to the editor, and watches', async () => {
    await using gw = await startGateway();
    for (const id of [1, 2]) await gw.admin.put(`/routes/${id}`, { uri: `/r${id}`, upstream: NOWHERE });
    const editor = tempFile('editor', `printf 'new path? '; read path; sed -i "s|uri: .*|uri: $path|" "$1"`);
    const terminal = await openTerminal({ ...envFor(gw), EDITOR: `sh ${editor}` });
    await terminal.enter(watched('gw'));
    await terminal.shows('1 of 2');
    await terminal.press('Down');
    await terminal.tmux('resize-window', '-x', '30', '-y', '5');
    await terminal.shows('gw needs 40x10');
    await terminal.tmux('resize-window', '-x', '200', '-y', '50');
    await terminal.shows(/━ Routes ━.*─ route 2 ─/);

    await terminal.press('E');
    await terminal.shows('new path?');
    await terminal.enter('/edited');
    await terminal.shows(/✓ Ready.*\+ uri: \/edited/s);
    await terminal.press('Enter');
    await terminal.shows('Updated route 2');

    await terminal.press('e', 'Tab', 'Tab', 'Tab');
    await terminal.tmux('set-buffer', 'q注文\x1b[2J\nd', ';', 'paste-buffer', '-p');
    await terminal.press('BSpace', 'Home', 'DC', 'C-s');
    await terminal.shows('✓ Ready');
    await terminal.press('Enter');
    await terminal.shows('Updated route 2');
    expect(await stored(gw, '/routes/2')).toMatchObject({ uri: '/edited', name: '注文\x1b[2J\n' });
    await terminal.press('u');
    await terminal.shows('✓ Ready');
    await terminal.press('Enter', 'l');
    await terminal.shows('Undid revision');

    await terminal.press('l');
    await expect.poll(async () => (await gw.request('/r1')) && terminal.screen()).toMatch(/502 +GET \/r1/);
    await terminal.press('Enter');
    await terminal.shows('it goes to the upstream');
    await terminal.press('o');
    await terminal.shows(/1 +\/r1 +━+ +[\d.]+ +0% +100%/);
    await terminal.press('h');
    await terminal.shows('undo of 4: update route 2');
    await terminal.press('C-c');
    await expectRestored(terminal, 0);
  });

  test.each([
    { how: 'a signal', signal: 'SIGTERM', status: 143 },
    { how: 'a crash', signal: 'SIGUSR2', status: 1 },
  ])('the terminal is restored after $how', async ({ signal, status }) => {
    await using gw = await startGateway();
    const pidFile = tempFile('pid', '');
    const hook = `require('fs').writeFileSync(${JSON.stringify(pidFile)}, String(process.pid));
      process.on('SIGUSR2', () => { throw new Error('a bug') })`;
    const terminal = await openTerminal({ ...envFor(gw), NODE_OPTIONS: `--require ${tempFile('hook.cjs', hook)}` });
    await terminal.enter(watched('gw --read-only'));
    await terminal.shows(/read-only.*No routes yet/s);
    process.kill(Number(readFileSync(pidFile, 'utf8')), signal);
    await expectRestored(terminal, status);
  });
});
