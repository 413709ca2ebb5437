import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.ts';
import { startRsyslog } from '../support/daemons.ts';
import { numbered } from '../support/limits.ts';
import { post, startLogging, startQuiet, truncated } from '../support/long-entries.ts';
import { lacks } from '../support/programs.ts';

describe.skipIf(lacks('rsyslogd') || lacks('openssl'))('a real rsyslog', () => {
  test.each([
    ['TCP', {}],
    ['TLS', { tls: true, ssl_verify: false }],
    ['UDP', { sock_type: 'udp' }],
  ])('with its default limits gets each entry as one message of JSON, over %s', async (_, conf) => {
    const rsyslog = await startRsyslog({ tls: conf.tls && certificate('localhost') });
    await using upstream = await startQuiet();
    await using gw = await startLogging(upstream, 'syslog', rsyslog, conf);
    await post(gw, 'x'.repeat(100_000));
    await post(gw, '😀"\n'.repeat(3000));
    await post(gw, 'small', `/?${numbered(1200, (n) => `a${n}=`).join('&')}`, { long: 'y'.repeat(7000) });
    await post(gw, 'small');
    await expect.poll(() => rsyslog.messages().length).toBeGreaterThanOrEqual(4);
    const entries = rsyslog.messages().map((text) => JSON.parse(text));
    expect(entries.map(({ gw_truncated }) => gw_truncated)).toEqual([true, true, true, undefined]);
    expect(entries.map(({ request }) => request.body)).toEqual([
      expect.stringMatching(/^x{7000,}\.\.\.\[truncated\]$/),
      expect.stringMatching(/^[😀"\n]{1000,}\.\.\.\[truncated\]$/u),
      'small',
      'small',
    ]);
    for (const entry of entries)
      expect(entry).toMatchObject({
        client_ip: '127.0.0.1',
        route_id: '1',
        request: { method: 'POST', headers: { connection: 'close' } },
        response: { status: 200 },
      });
    expect([await truncated(gw), gw.log().match(/shortening entries.*plugin_attr.syslog/g).length]).toEqual([3, 1]);
    expect((await gw.admin.gw('/doctor')).text).toContain('sys logger has shortened 3');
  });

  test.each(['tcp', 'udp'])('gets messages of every size around its limit whole, over %s', async (sock_type) => {
    const rsyslog = await startRsyslog();
    await using upstream = await startQuiet();
    await using gw = await startLogging(upstream, 'syslog', rsyslog, { sock_type, log_format: { b: '$request_body' } });
    for (let size = 7920; size < 8030; size++) await post(gw, 'x'.repeat(size));
    await expect.poll(() => rsyslog.messages().length).toBeGreaterThanOrEqual(110);
    expect(new Set(rsyslog.messages().map((text) => JSON.parse(text).gw_truncated))).toEqual(
      new Set([undefined, true]),
    );
  });

  test('that takes more gets more, once config.yaml says so', async () => {
    const rsyslog = await startRsyslog({ globals: 'maxMessageSize="64k"' });
    await using upstream = await startQuiet();
    await using gw = await startLogging(upstream, 'syslog', rsyslog, {}, 65_536);
    for (const size of [60_000, 70_000]) await post(gw, 'x'.repeat(size));
    await expect.poll(() => rsyslog.messages().map((text) => JSON.parse(text).gw_truncated)).toEqual([undefined, true]);
    expect(gw.log()).not.toContain('notice');
  });
});
