// The UI's forms and watching screens, with the built gw in tmux.

import { describe, expect, test } from 'vitest';
import { envFor } from '../../support/cli.ts';
import { startEtcd } from '../../support/daemons.ts';
import { keyed, startGateway, withKey } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { openTerminal } from '../../support/terminal.ts';
import { stored } from '../../support/ui.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

/** The UI at 80x24. `step` presses keys, and waits for what they should show. */
async function openGw(gw) {
  const terminal = await openTerminal(envFor(gw));
  await terminal.enter('gw');
  await terminal.shows('● online');
  const step = async (keys, wanted) => {
    await terminal.press(...keys);
    await terminal.shows(wanted);
  };
  /** Clicks on the first place that has this text. */
  const click = async (text) => {
    const rows = (await terminal.screen()).split('\n');
    const row = rows.findIndex((each) => each.includes(text));
    const place = `0;${rows[row].indexOf(text) + 1};${row + 1}`;
    await terminal.type(`\x1b[<${place}M\x1b[<${place}m`);
  };
  return { ...terminal, step, click };
}

describe.skipIf(lacks('tmux'))('in a real terminal', () => {
  test("a failure from before the UI opened is read on every screen, and is fixed from the failures' list", async () => {
    await using upstream = await startHttp((_, response) => {
      for (let index = 0; index < 20; index++) response.setHeader(`x-filler-${index}`, 'x');
      response.end('paid in full');
    });
    await using gw = await startGateway();
    const dead = await closedAddress();
    await gw.admin.put('/upstreams/bank', { nodes: { [dead]: 1 } });
    await gw.admin.put('/routes/busy', { uri: '/busy', upstream: upstream.config });
    await gw.admin.put('/routes/pay', { uri: '/pay', upstream_id: 'bank' });
    await gw.statuses('/busy', [{}, {}, {}]);
    await gw.statuses('/pay', [{}, {}]);
    const { step, shows, screen, press } = await openGw(gw);

    await step(['o'], /5xx .*peak [12]\/s +\S*█/);
    await expect
      .poll(async () => (await gw.statuses('/busy', [{}, {}])) && (await gw.request('/pay')) && screen())
      .toMatch(/› pay .*100%.*busy/s);
    await step(['w'], /the last hour.*5xx .*peak \d+\/min/s);
    await step(['BTab', 'z'], /p50.*p99.*zoomed/s);

    await step(['z', 'O'], /error +upstream failed +route=pay.*ECONNREFUSED/s);
    await step(['v', 'v', 'Space'], /Log: errors/);
    await press('l');
    await expect
      .poll(async () => (await gw.request('/pay')) && screen())
      .toMatch(/502 +GET \/pay .*connection refused/);
    await shows(/502: connection refused.*Nothing listens.*Tries 1.*connect/s);

    await step(['c', 'pay', 'Enter'], /502: connection refused.*Next +Nothing listens/s);
    expect(await screen()).not.toContain('goes to the upstream');

    await step(['Escape', 'F'], /› +502 +pay +connection refused.*Nothing listens/s);
    await step(['f'], /› Nodes/);
    await step(['C-u', upstream.address, 'Enter'], '✓ Ready');
    await step(['Enter'], 'Updated upstream bank');
    await step(['c', 'Enter'], /200 OK.*paid in full/s);
    await shows(new RegExp(`200 from ${upstream.address}.*first byte`, 's'));
  });

  test('a consumer gets a key in the wizard and a quota in a short form, and its requests show in the usage', async () => {
    await using upstream = await startEcho();
    await using gw = await startGateway();
    await gw.admin.put('/routes/1', { uri: '/a', upstream: upstream.config, plugins: { 'key-auth': {} } });
    await gw.admin.put('/consumers/zoe', keyed('k0', { username: 'zoe' }));
    const { step, click, shows, screen } = await openGw(gw);
    await step(
      ['4', 'n', 'ada', 'Tab', 'k1', 'Enter', '/limit-count', 'Enter'],
      /› count\*.*rules\* +instead of count/s,
    );
    expect(await screen()).not.toContain('redis_');
    await click('policy');
    await step(['redis'], /› policy.*redis_host\*/s);
    await step(['Left'], /‹ local ›.*more fields/s);
    await click('more fields');
    await shows('rejected_msg');
    await step(['Enter'], /needs count and time_window, or rules.*› count\*/s);
    await step(['2', 'Tab', '60', 'Enter', 'Enter'], '✓ Ready');
    await step(['Enter'], 'Created consumer ada');
    expect((await stored(gw, '/consumers/ada')).plugins).toEqual({
      'key-auth': { key: 'k1' },
      'limit-count': { count: 2, time_window: 60, policy: 'local' },
    });

    expect(await gw.statuses('/a', ['k1', 'k1', 'k1', 'k0'].map(withKey))).toEqual([200, 200, 503, 200]);
    await step(['U'], /› +3 +ada +75% +0 +1.*1 +zoe/s);
    await step(['>', 'i'], /CONSUMER▼.*› +1 +zoe/s);
    await step(['b', 'b', 'p'], /Usage by route, last 7 days.*By consumer.*ada +3 +75%/s);
  });

  test.skipIf(lacks('etcd'))('with etcd, the overview lists every gateway, and drops one that stops', async () => {
    const etcd = await startEtcd();
    await using a = await startGateway({ etcd: [etcd.url] });
    await using b = await startGateway({ etcd: [etcd.url] });
    const { step, shows } = await openGw(a);
    await step(['o'], /Gateways on this etcd.*2 nodes/);
    await shows(new RegExp(`:${a.portOf('http')} +● serving +shown here`));
    await shows(new RegExp(`:${b.portOf('http')} +● serving +gw`));
    await b.close();
    await shows(/Gateways on this etcd.*1 node /);
  });
});
