import { expect, test } from 'vitest';
import { uuidv7 } from '../../../gateway/plugins/transform/request-id/algorithms.ts';
import { requestId } from '../../../gateway/plugins/transform/request-id/index.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { closedAddress, startEcho } from '../../support/upstreams.ts';

const uuid = (version) => new RegExp(`^[\\da-f]{8}-[\\da-f]{4}-${version}[\\da-f]{3}-[89ab][\\da-f]{3}-[\\da-f]{12}$`);
const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const secondsOfKsuid = (id) =>
  Number([...id].reduce((sum, digit) => sum * 62n + BigInt(BASE62.indexOf(digit)), 0n) >> 128n) + 1.4e9;
const secondsOfUuid = (id) => Number.parseInt(id.replace('-', '').slice(0, 12), 16) / 1000;

test('each algorithm gives new ids of its shape, to the upstream and the client', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: {} });
  for (const [conf, shape, secondsOf] of [
    [{}, uuid(4)],
    [requestId.example, uuid(7), secondsOfUuid],
    [{ algorithm: 'nanoid' }, /^[\w-]{21}$/],
    [{ algorithm: 'ksuid' }, /^[\da-zA-Z]{27}$/, secondsOfKsuid],
    [{ algorithm: 'range_id' }, /^[\da-zA-Z]{16}$/],
    [{ algorithm: 'range_id', range_id: { char_set: 'abcdé😀', length: 30 } }, /^[abcdé😀]{30}$/u],
  ]) {
    await gw.admin.patch('/routes/1/plugins', { 'request-id': conf });
    const { headers, json } = await gw.request('/');
    const id = headers['x-request-id'];
    expect(Buffer.from(id, 'latin1').toString()).toMatch(shape);
    expect(json.headers['x-request-id']).toBe(id);
    expect((await gw.request('/')).headers['x-request-id']).not.toBe(id);
    if (secondsOf) expect(Math.abs(secondsOf(id) - Date.now() / 1000)).toBeLessThan(60);
  }
});

test('version 7 ids rise within a millisecond too', () => {
  const ids = Array.from({ length: 5000 }, uuidv7);
  expect(ids).toEqual(ids.toSorted());
});

test("keeps a client's id, and shares it with variables and the log", async () => {
  await using upstream = await startEcho();
  const plugins = { 'request-id': {}, 'response-rewrite': { headers: { 'X-Seen': '$apisix_request_id' } } };
  await using gw = await startProxyTo(upstream, { plugins });
  await gw.admin.put('/global_rules/1', {
    plugins: { 'request-id': { header_name: 'X-Edge', include_in_response: false } },
  });
  const given = { headers: { 'x-request-id': 'mine-1' } };
  const { headers, json } = await gw.request('/', given);
  expect(headers).toMatchObject({ 'x-request-id': 'mine-1', 'x-seen': 'mine-1' });
  expect(headers).not.toHaveProperty('x-edge');
  expect(json.headers).toMatchObject({ 'x-request-id': 'mine-1', 'x-edge': expect.stringMatching(uuid(4)) });
  expect((await gw.request('/', { headers: { 'x-request-id': '' } })).json.headers['x-request-id']).toMatch(uuid(4));

  await gw.admin.patch('/routes/1/upstream', { nodes: { [await closedAddress()]: 1 } });
  expect(await gw.request('/', given)).toMatchObject({ status: 502, headers: given.headers });
  expect(gw.log()).toMatch(/upstream failed.*request_id\W+mine-1/);
});
