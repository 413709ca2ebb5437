import { expect, test } from 'vitest';
import { attachConsumerLabel } from '../../../gateway/plugins/authentication/attach-consumer-label.ts';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { exchangeBytes } from '../../support/http.ts';
import { startEcho } from '../../support/upstreams.ts';

const attach = { 'attach-consumer-label': attachConsumerLabel.example };
const own = { apikey: 'a', 'X-Consumer-Team': ['x', 'y'], 'x-consumer-role': 'admin', X_Consumer_Role: 'admin' };
const labelsIn = ({ headers }) => Object.entries(headers).filter(([name]) => /consumer.(team|role)/.test(name));
const TEAM = [['x-consumer-team', Buffer.from('öps').toString('latin1')]];

test("the upstream gets the consumer's labels, and never the client's", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  await gw.admin.put('/consumers/ada', keyed('a', { labels: { team: 'öps' } }));
  const fn = { 'azure-functions': { function_uri: `http://${upstream.address}/fn` } };
  for (const [plugins, labels] of [
    [attach, []],
    [{ ...attach, 'key-auth': {}, ...fn }, TEAM],
    [{ ...attach, 'key-auth': {} }, TEAM],
  ]) {
    await gw.admin.patch('/routes/1/plugins', plugins);
    expect(labelsIn((await gw.request('/', { headers: own })).json)).toEqual(labels);
  }

  await exchangeBytes(
    gw.url,
    'POST / HTTP/1.1\r\nHost: a\r\napikey: a\r\nConnection: close, X-Consumer-Team\r\nTransfer-Encoding: chunked\r\n\r\n' +
      '2\r\nhi\r\n0\r\nX-Consumer-Role: admin\r\n\r\n',
  );
  const chunked = upstream.requests.at(-1);
  expect([chunked.body, chunked.trailers, labelsIn(chunked)]).toEqual(['hi', {}, TEAM]);
});

test("in a global rule, it waits for the route's authentication", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('a', { labels: { team: 'öps', inner: 'b' } }));
  const rule = (headers) => ({ plugins: { 'attach-consumer-label': { headers } } });
  await gw.admin.put('/global_rules/1', rule({ ...attachConsumerLabel.example.headers, apikey: '$inner' }));
  const { json } = await gw.request('/', { headers: own });
  expect([labelsIn(json), json.headers.apikey]).toEqual([TEAM, 'b']);

  expect((await gw.admin.tryPut('/global_rules/1', rule({ Host: '$team' }))).json.error_msg).toContain('writes itself');
});
