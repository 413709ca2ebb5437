import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { openTerminal } from '../../support/terminal.ts';
import { newWorkshop } from '../../support/workshop.ts';

const BANNER = /^ gw workshop +1\. Why a gateway.*\n.*switch route 1 on.*✗ \/headers.*━━ The workshop's shell/s;
const under = (pattern) => new RegExp(`${BANNER.source}.*${pattern.source}`, 's');
/** What a full-screen program may leave switched on. */
const STATE =
  '#{alternate_on} #{cursor_flag} #{keypad_cursor_flag} #{mouse_any_flag} #{wrap_flag} #{scroll_region_lower}';

async function openShell(shell, env = {}) {
  // Without one, zsh opens with a questionnaire.
  const ZDOTDIR = tempFolder();
  writeFileSync(join(ZDOTDIR, '.zshrc'), '');
  const workshop = await newWorkshop({ env: { ZDOTDIR, ...env } });
  const terminal = await openTerminal(workshop.env);
  const state = () => terminal.tmux('display', '-p', STATE);
  const stateBefore = await state();
  await terminal.enter(
    `echo earlier output; stty -g >a; SHELL=${shell} gw workshop shell; stty -g | cmp - a && echo "as" before`,
  );
  return { workshop, terminal, state, stateBefore };
}

test.skipIf(lacks('tmux'))('a learner goes through two lessons in a terminal', async () => {
  const workshop = await newWorkshop({ env: { SHELL: '/bin/sh' } });
  const terminal = await openTerminal(workshop.env);
  await terminal.enter('gw workshop');
  await terminal.shows(/0 of \d+ done.*Why a gateway.*✗ \/headers/s);
  await terminal.press('h');
  await terminal.shows('Hint 1 of 2');
  await terminal.press('s');
  await terminal.shows(BANNER);
  await terminal.enter('gw route update 1 --status on');
  await terminal.shows(/Well done.*The workshop's shell.*Updated route 1/s);
  await terminal.enter('exit');
  await terminal.shows(/1 of \d+ done.*Well done/s);

  await terminal.press('n');
  await terminal.shows(/2\. A first route.*✗ \/anything/s);
  await workshop.admin().put('/routes/1', { uri: '/anything', upstream: { nodes: { 'httpbin:80': 1 } } });
  await terminal.shows(/✓ \/anything.*Route 1 nearly/s);
  await terminal.press('v', 'Tab');
  await terminal.shows(`curl -X PUT ${workshop.urlOf('admin')}/apisix/admin/routes/1`);

  await terminal.press('q');
  await terminal.shows('Your progress is saved');
  await expect(send(workshop.urlOf('proxy'), '/')).rejects.toThrow('ECONNREFUSED');
});

for (const shell of ['bash', 'zsh', 'fish']) {
  test.skipIf(['tmux', 'vim', shell].some(lacks))(`the task and its check stay above ${shell}`, async () => {
    const { workshop, terminal, state, stateBefore } = await openShell(shell);
    await terminal.shows(under(/[$#%>] *\n/));
    await terminal.enter('echo "(bash$BASH_VERSION zsh$ZSH_VERSION fish$FISH_VERSION)"');
    await terminal.shows(under(new RegExp(`${shell}\\d`)));
    await terminal.enter('seq 1 20000');
    await terminal.shows(under(/\n20000\n/));
    await terminal.press('PPage');
    await terminal.shows(under(/more rows.*\n199\d\d\n(?!.*20000)/));
    await terminal.enter('clear; stty size');
    await terminal.shows(under(/━\n17 80\n/));

    await terminal.enter('vim -u NONE -N note');
    await terminal.shows(under(/\n~\n/));
    await terminal.tmux('resize-window', '-x', '160', '-y', '45');
    await terminal.shows(under(/(\n~){30}/));
    await terminal.press('i', 'ac', 'Left', 'b', 'Home', '茶');
    await terminal.shows(under(/\n茶abc\n/));
    await terminal.press('F2');
    await terminal.shows('Every service needs keys');
    await terminal.press('q');
    await terminal.shows('A program is still open in the shell');
    await terminal.press('F2');
    await terminal.shows(under(/\n茶abc\n/));
    await terminal.press('C-c');
    await terminal.enter(':wq');
    await terminal.shows(under(/17 80/));
    expect(workshop.read('files/note')).toBe('茶abc\n');

    await terminal.enter('stty size; sleep 60');
    await terminal.shows(under(/33 160/));
    await terminal.press('C-z');
    await terminal.shows(under(/(topped|suspended)/));
    await terminal.enter('kill -9 %1');
    await terminal.tmux('resize-window', '-x', '80', '-y', '24');
    await terminal.press('F2');
    await terminal.shows('Every service needs keys');
    await terminal.press('q');
    await terminal.shows(/earlier output\n.*as before/s);
    expect(await state()).toBe(stateBefore);
  });
}

test.skipIf(['tmux', 'vim'].some(lacks))('a lesson is solved in the UI, under its task and its check', async () => {
  const workshop = await newWorkshop({ env: { VISUAL: 'vim -u NONE -N' } });
  const terminal = await openTerminal(workshop.env);
  await terminal.enter('gw workshop start raw-json');
  await terminal.shows('✗ Service 1');
  await terminal.press('u');
  await terminal.shows(/gw workshop +6\..*open service 1.*✗ Service 1.*on the workshop's gateway.*\/anything/s);
  await terminal.press('3', 'J');
  await terminal.shows(/open service 1.*"upstream_id".*\n~\n/s);
  await terminal.enter(':%s/"upstream_id"/"name": "echo", &/ | wq');
  await terminal.shows(/\+ +name: echo/);
  await terminal.press('Enter');
  await terminal.shows(/Well done.*on the workshop's gateway/s);
  await terminal.press('F2');
  await terminal.shows(/1 of \d+ done/);

  // The next lesson has other rules, so there must be nothing left to undo.
  await terminal.press('n');
  await terminal.shows(/7\. A consumer.*✗/s);
  await terminal.press('u');
  await terminal.shows(/on the workshop's gateway.*\[1 Routes\]/s);
  await terminal.press('u');
  await terminal.shows('There is no change of yours to undo');
  await terminal.press('q');
  await terminal.shows(/1 of \d+ done/);
});

test.skipIf(lacks('tmux'))('a shell that cannot start is named', async () => {
  const { terminal } = await openShell('/no/such/shell');
  await terminal.shows(/Cannot run \/no\/such\/shell.*\$SHELL/s);
});

test.skipIf(lacks('tmux'))('where no pseudo-terminal can be opened, the shell starts under the task', async () => {
  const withoutBinary = tempFile(
    'no-pty.cjs',
    `const { dlopen } = process;
    process.dlopen = (module, file, ...rest) => dlopen(module, file.replace('pty.node', 'none.node'), ...rest);`,
  );
  const { terminal } = await openShell('/bin/sh', { NODE_OPTIONS: `--require ${withoutBinary}` });
  await terminal.shows(/switch route 1 on.*`exit` goes back/s);
  await terminal.enter('exit');
  await terminal.shows('as before');
});

test.skipIf(lacks('tmux'))(
  'an incident is diagnosed in the UI and fixed in the shell, and its traffic ends',
  async () => {
    const workshop = await newWorkshop({ env: { SHELL: '/bin/sh' } });
    await workshop.run('up');
    const terminal = await openTerminal(workshop.env);
    await terminal.enter('gw workshop start incidents');
    await terminal.shows(/Checkout is down.*Got +502/s);
    expect(await terminal.screen()).not.toContain('refused');
    await terminal.press('u');
    await terminal.shows(/Customers cannot check out.*on the workshop's gateway.*\/checkout/s);

    // A click lands on the row that it is seen on, below the banner.
    const row = (await terminal.screen()).split('\n').findIndex((line) => line.includes('/checkout')) + 1;
    await terminal.type(`\x1b[<0;10;${row}M\x1b[<0;10;${row}m`);
    await terminal.shows(/› checkout.*100%/);
    await terminal.press('F');
    await terminal.shows(/Customers cannot check out.*connection refused by shop:8000/s);

    await terminal.press('F2');
    await terminal.shows('You are on call');
    await terminal.press('s');
    await terminal.shows(/The workshop's shell.*[$#] *\n/s);
    await terminal.enter('gw upstream update cart --node shop:8080; exit');
    await terminal.shows('Well done');
    await terminal.press('q');
    await terminal.shows('Your progress is saved');
    expect(existsSync(workshop.pathOf('traffic.lease'))).toBe(false);
  },
);
