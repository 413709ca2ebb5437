import { expect, test } from 'vitest';
import { send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { openTerminal } from '../../support/terminal.ts';
import { newWorkshop } from '../../support/workshop.ts';

test.skipIf(lacks('tmux'))('a learner goes through two lessons in a terminal', async () => {
  const workshop = await newWorkshop({ env: { SHELL: '/bin/sh' } });
  const terminal = await openTerminal(workshop.env);
  await terminal.enter('gw workshop');
  await terminal.shows(/0 of \d+ done.*Why a gateway.*✗ \/headers/s);
  await terminal.press('h');
  await terminal.shows('Hint 1 of 2');
  await terminal.press('s');
  await terminal.shows(/switch route 1 on.*`exit` goes back/s);
  await terminal.enter('gw route update 1 --status on; exit');
  await terminal.shows(/1 of \d+ done.*Well done/s);

  await terminal.press('n');
  await terminal.shows(/2\. A first route.*✗ \/anything/s);
  await workshop.admin().put('/routes/1', { uri: '/anything', upstream: { nodes: { 'httpbin:80': 1 } } });
  await terminal.shows(/✓ \/anything.*Route 1 is near/s);
  await terminal.press('v', 'Tab');
  await terminal.shows(`curl -X PUT ${workshop.urlOf('admin')}/apisix/admin/routes/1`);

  await terminal.press('q');
  await terminal.shows('Your progress is saved');
  await expect(send(workshop.urlOf('proxy'), '/')).rejects.toThrow('ECONNREFUSED');
});
