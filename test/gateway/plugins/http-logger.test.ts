import { expect, test } from 'vitest';
import { httpLogger } from '../../../gateway/plugins/observability/http-logger.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startCollector } from '../../support/telemetry.ts';
import { startEcho } from '../../support/upstreams.ts';

test('posts an entry alone, a list, or lines, and flushes at a stop', async () => {
  await using upstream = await startEcho();
  await using server = await startCollector();
  const logging = (conf) => ({
    plugins: { 'http-logger': { ...httpLogger.example, uri: `${server.url}/in?a=b`, ...conf } },
  });
  await using gw = await startProxyTo(upstream, logging());
  async function postAfter(conf, paths) {
    await gw.admin.put('/routes/1', { uri: '/*', upstream: upstream.config, ...logging(conf) });
    for (const path of paths) await gw.request(path, { method: 'POST', body: 'abcdef' });
    await expect.poll(() => server.posts).toHaveLength(1);
    return server.posts.pop();
  }

  const alone = await postAfter({}, ['/a']);
  expect([alone.url, alone.headers['content-type']]).toEqual(['/in?a=b', 'application/json']);
  expect(JSON.parse(alone.body)).toMatchObject({ request: { uri: '/a' }, response: { status: 200 }, route_id: '1' });

  const log_format = { path: '$uri' };
  const lines = await postAfter({ log_format, batch_max_size: 2, concat_method: 'new_line', auth_header: 'Basic x' }, [
    '/%C3%A9',
    '/b%0Ac',
  ]);
  expect(lines.headers).toMatchObject({ authorization: 'Basic x', 'content-type': 'text/plain' });
  expect(String(lines.body)).toBe('{"path":"/é","route_id":"1"}\n{"path":"/b\\nc","route_id":"1"}');

  const cut = await postAfter({ log_format: { body: '$request_body' }, max_req_body_bytes: 5 }, ['/']);
  expect(JSON.parse(cut.body).body).toBe('abcde');

  await gw.admin.patch('/routes/1', { plugins: { 'http-logger': null } });
  await gw.admin.patch('/routes/1', logging({ log_format, batch_max_size: 100, inactive_timeout: 600 }));
  await gw.request('/last');
  expect((await gw.admin.patch('/routes/1', logging({ uri: '127.0.0.1:1' }))).text).toContain('must be a URL');
  await gw.close();
  expect(server.posts.map(({ body }) => JSON.parse(body))).toEqual([[{ path: '/last', route_id: '1' }]]);
});
