import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../../scripts/free-port.js';
import { envFor, runGw } from '../../support/cli.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { openTerminal } from '../../support/terminal.ts';
import { closedAddress } from '../../support/upstreams.ts';

describe.skipIf(lacks('tmux'))('in a real terminal', () => {
  test('create asks for what is missing, and delete asks first', async () => {
    await using gateway = await startGateway();
    const terminal = await openTerminal(envFor(gateway));
    await terminal.enter('gw route create 1');
    await terminal.shows(/path.*\?/i);
    await terminal.enter('/shop*');
    await terminal.shows(/\? \/shop\*\n.*\?/);
    await terminal.enter('8080');
    await terminal.shows(/error: .*\?/s);
    await terminal.enter('127.0.0.1:8080');
    await terminal.shows('Created route 1');

    await terminal.enter('gw route delete 1');
    await terminal.shows('Delete route 1? [y/N]');
    await terminal.press('Enter');
    await terminal.shows('Nothing was deleted');
    expect((await gateway.admin.get('/routes/1')).json.value).toMatchObject({
      uri: '/shop*',
      upstream: { nodes: { '127.0.0.1:8080': 1 } },
    });
  });

  test('an API key is not shown as it is typed, nor a private key by --curl', async () => {
    await using gateway = await startGateway();
    await gateway.admin.put('/consumers/ada', {});
    const terminal = await openTerminal({ ...envFor(gateway), PEM: '-----BEGIN PRIVATE KEY-----hush' });
    await terminal.enter('gw credential create ada/laptop');
    await terminal.shows('Which API key?');
    await terminal.enter('hush');
    await terminal.shows('Created');
    await terminal.enter('gw upstream create u --node a:1 --curl --desc "a $PEM"');
    await terminal.shows('Add --show-secrets');
    expect(await terminal.screen()).not.toContain('hush');
    expect((await gateway.admin.get('/consumers/ada/credentials/laptop')).json.value.plugins['key-auth'].key).toBe(
      'hush',
    );
  });

  test('a table fits, wide characters too', async () => {
    await using gateway = await startGateway();
    await gateway.admin.put('/routes/1', { name: '商店'.repeat(15), uri: '/shop', plugins: {} });
    const terminal = await openTerminal(envFor(gateway), { columns: 60 });
    await terminal.enter('gw route list; echo end$?');
    await terminal.shows('end0');
    expect(await terminal.screen()).toMatch(/\nID .*\n1 +商店.*….*\nend0/);
  });

  test('list --watch puts a failing route first, follows a change, and gives the screen back', async () => {
    await using gateway = await startGateway();
    const upstream = { nodes: { [await closedAddress()]: 1 } };
    for (let id = 1; id <= 30; id++)
      await gateway.admin.put(`/routes/${id}`, { uri: `/r${id}`, upstream: id === 30 ? upstream : { nodes: {} } });
    const terminal = await openTerminal(envFor(gateway));
    await terminal.enter('gw route list --watch; echo end$?');
    await terminal.shows('21 of 30 routes');
    await gateway.request('/r30');
    await terminal.shows(/^ID .*5XX.*\n30 .*100%.*refused/);
    await gateway.admin.put('/routes/1', { uri: '/moved', upstream: { nodes: {} } });
    await terminal.shows(/^1 .*\/moved/m);
    await terminal.press('C-c');
    await terminal.shows(/gw route list --watch.*end0/s);
  });

  test('the UI names the command that stops the gateway that it has left running', async () => {
    const url = `http://127.0.0.1:${await freePort()}`;
    const env = { GW_HOME: tempFolder(), GW_ADMIN_URL: url, GW_ADMIN_KEY: '' };
    const terminal = await openTerminal(env, { columns: 160 });
    onTestFinished(() => runGw(['stop', '--all'], env));
    await terminal.enter('gw');
    await terminal.shows('No gateway is running');
    await terminal.press('b');
    await terminal.shows('No routes yet');
    await terminal.press('q');
    await terminal.shows(`\`gw stop --server ${url}\` stops it`);
    await terminal.enter(`gw stop --server ${url}; gw status`);
    await terminal.shows(/Stopped the gateway.*error: No gateway is running/s);
  });

  test('apply shows its plan, asks, and draws a progress bar', async () => {
    await using gateway = await startGateway();
    const routes = Array.from({ length: 200 }, (_, id) => ({ id: `r${id}`, uri: `/${id}`, plugins: {} }));
    const terminal = await openTerminal(envFor(gateway));
    const output = await terminal.record();
    await terminal.enter(`gw apply -f ${tempFile('rules.json', JSON.stringify({ routes }))}`);
    await terminal.shows(/200 to create.*\[y\/N\]/s);
    expect((await gateway.admin.get('/routes')).json.total).toBe(0);
    await terminal.enter('y');
    await terminal.shows(/^Applied 200 changes/m);
    await expect.poll(output).toMatch(/Applying \[[#-]+\] \d+\/200/);
  });

  for (const [name, shell, setUp] of [
    ['bash', 'bash --norc', 'source <(gw completion bash)'],
    ['zsh', 'zsh -f', 'autoload compinit; compinit -u; source <(gw completion zsh)'],
    ['fish', 'fish --no-config', 'gw completion fish | source'],
  ]) {
    test.skipIf(lacks(name))(`${name} completes commands, live ids and flags`, async () => {
      await using gateway = await startGateway();
      await gateway.admin.put('/routes/checkout', { uri: '/', plugins: {} });
      const terminal = await openTerminal(envFor(gateway), { shell, columns: 160 });
      await terminal.enter(`${setUp}; echo ready | tr r R`);
      await terminal.shows('Ready');
      for (const [typed, completed] of [
        ['gw rou', 'gw route'],
        ['get che', 'gw route get checkout'],
        ['--show', 'gw route get checkout --show-secrets'],
        ['--output=ya', '--output=yaml'],
      ]) {
        await terminal.type(`${typed}\t`);
        await terminal.shows(completed);
      }
    });
  }
});
