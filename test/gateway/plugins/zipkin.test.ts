import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { expect, test } from 'vitest';
import { zipkin } from '../../../gateway/plugins/observability/zipkin/index.ts';
import { tempFile } from '../../support/folders.ts';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { startCollector } from '../../support/telemetry.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

const TRACE = '0af7651916cd43dd8448eb211c80319c';
const SHORT_TRACE = TRACE.slice(16);
const CALLER = 'b7ad6b7169203331';

// What Zipkin's v2 API allows in the body of POST /spans, with no field that it does not name.
const object = (properties, required = []) => ({ type: 'object', properties, required, additionalProperties: false });
const matching = (pattern) => ({ type: 'string', pattern });
const endpoint = object({
  serviceName: { type: 'string' },
  ipv4: { type: 'string', format: 'ipv4' },
  ipv6: { type: 'string', format: 'ipv6' },
  port: { type: 'integer', minimum: 1, maximum: 65535 },
});
const ajv = addFormats(new Ajv());
const isListOfSpans = ajv.compile({
  type: 'array',
  items: object(
    {
      traceId: matching('^([0-9a-f]{16}){1,2}$'),
      id: matching('^[0-9a-f]{16}$'),
      parentId: matching('^[0-9a-f]{16}$'),
      name: matching('^[^A-Z]+$'),
      kind: { enum: ['CLIENT', 'SERVER', 'PRODUCER', 'CONSUMER'] },
      timestamp: { type: 'integer' },
      duration: { type: 'integer', minimum: 1 },
      debug: { type: 'boolean' },
      localEndpoint: endpoint,
      remoteEndpoint: endpoint,
      tags: { type: 'object', additionalProperties: { type: 'string' } },
    },
    ['traceId', 'id'],
  ),
});

async function tracing(upstream, conf = {}, options = {}) {
  const collector = await startCollector(() => 202);
  const plugin = { ...zipkin.example, endpoint: `${collector.url}/api/v2/spans`, ...conf };
  const gw = await startProxyTo(upstream, { plugins: { zipkin: plugin } }, options);
  /** Stops the gateway, which sends what it holds. */
  async function spans() {
    await gw.close(5000);
    await collector.close();
    return collector.posts.flatMap(({ url, headers, body }) => {
      const list = JSON.parse(body);
      expect([url, headers['content-type']]).toEqual(['/api/v2/spans', 'application/json']);
      expect(isListOfSpans(list), ajv.errorsText(isListOfSpans.errors)).toBe(true);
      return list;
    });
  }
  return Object.assign(gw, { plugin, collector, spans });
}

const b3Of = ({ json }) => Object.fromEntries(Object.entries(json.headers).filter(([name]) => name.includes('b3')));
const named = (spans) => Object.fromEntries(spans.map((span) => [span.name.replace('apisix.', ''), span]));
const requestsIn = (spans) => spans.filter(({ kind }) => kind === 'SERVER');
const endOf = ({ timestamp, duration }) => timestamp + duration;

test('the example reports a request, and the upstream continues from its proxy span', async () => {
  await using upstream = await startEcho();
  await using gw = await tracing(upstream);
  const before = Date.now();
  const sent = b3Of(await gw.request('/orders?page=2&apikey=s3cret'));
  const { request, proxy, response_span, ...others } = named(await gw.spans());
  expect(sent).toEqual({
    'x-b3-traceid': request.traceId,
    'x-b3-spanid': proxy.id,
    'x-b3-parentspanid': request.id,
    'x-b3-sampled': '1',
  });
  expect(request).toMatchObject({
    kind: 'SERVER',
    localEndpoint: { serviceName: 'shop-gateway', ipv4: '127.0.0.1', port: gw.portOf('http') },
    tags: { 'http.method': 'GET', 'http.url': '/orders?page=2&apikey=********', 'http.status_code': '200' },
  });
  expect(proxy).toMatchObject({ kind: 'CLIENT', parentId: request.id, remoteEndpoint: { port: upstream.port } });
  expect([request.parentId, response_span.parentId, others]).toEqual([undefined, request.id, {}]);
  expect([proxy.timestamp, endOf(proxy), endOf(response_span)]).toEqual([
    request.timestamp,
    response_span.timestamp,
    endOf(request),
  ]);
  expect(request.timestamp / 1000).toBeGreaterThan(before - 2);
  expect(endOf(request) / 1000).toBeLessThanOrEqual(Date.now());
});

test('version 1 has a span for each phase, and a slow body counts in the last', async () => {
  await using upstream = await startHttp((_, response) => response.write('a', () => setTimeout(finish, 50, response)));
  const finish = (response) => response.end();
  await using gw = await tracing(upstream, { span_version: 1, server_addr: '192.0.2.7' });
  await gw.request('/');
  const { request, rewrite, access, proxy, body_filter } = named(await gw.spans());
  const phases = [rewrite, access, proxy];
  expect([...phases, body_filter].map(({ parentId }) => parentId)).toEqual([...phases.map(() => request.id), proxy.id]);
  expect(phases.map(endOf)).toEqual([access.timestamp, proxy.timestamp, endOf(request)]);
  expect(body_filter.timestamp).toBeGreaterThan(proxy.timestamp);
  expect(body_filter.duration).toBeGreaterThan(1000);
  expect(request.localEndpoint.ipv4).toBe('192.0.2.7');
});

test("the caller's ids and decision count in both forms, and the single header wins", async () => {
  await using upstream = await startEcho();
  await using gw = await tracing(upstream, { sample_ratio: 0.00001 });
  const multi = { 'x-b3-traceid': TRACE, 'x-b3-spanid': CALLER };
  const anyTrace = expect.stringMatching(/^[0-9a-f]{32}$/);
  const cases = [
    ['/multi', { ...multi, 'x-b3-sampled': 'true' }, [TRACE, '1', undefined]],
    ['/single', { ...multi, 'x-b3-flags': '1', b3: `${SHORT_TRACE}-${CALLER}-1` }, [SHORT_TRACE, '1', undefined]],
    ['/debug', { b3: `${TRACE}-${CALLER}-d-00f067aa0ba902b7` }, [TRACE, '1', '1']],
    ['/flag', { 'x-b3-flags': '1' }, [anyTrace, '1', '1']],
    ['/bad-ids', { ...multi, 'x-b3-traceid': 'nonsense', 'x-b3-sampled': ['1', '0'] }, [anyTrace, '1', undefined]],
    ['/denied', { b3: '0' }, [anyTrace, '0', undefined]],
  ];
  for (const [path, headers, expected] of cases) {
    const sent = b3Of(await gw.request(path, { headers }));
    expect([sent['x-b3-traceid'], sent['x-b3-sampled'], sent['x-b3-flags'], sent.b3], path).toEqual([
      ...expected,
      undefined,
    ]);
  }
  const denied = b3Of(await gw.request('/denied', { headers: { ...multi, 'x-b3-sampled': '0' } }));
  expect(denied).toMatchObject({ 'x-b3-traceid': TRACE, 'x-b3-parentspanid': CALLER });
  expect(requestsIn(await gw.spans()).map(({ tags, parentId, debug }) => [tags['http.url'], parentId, debug])).toEqual([
    ['/multi', CALLER, undefined],
    ['/single', CALLER, undefined],
    ['/debug', CALLER, true],
    ['/flag', undefined, true],
    ['/bad-ids', undefined, undefined],
  ]);
});

test('a ratio records its share, which the upstream is told, in fewer posts than requests', async () => {
  await using upstream = await startEcho();
  await using gw = await tracing(upstream, { sample_ratio: 0.5 });
  const sent = (await Promise.all(Array.from({ length: 60 }, () => gw.request('/')))).map(b3Of);
  const sampled = sent.filter((b3) => b3['x-b3-sampled'] === '1').map((b3) => b3['x-b3-traceid']);
  const reported = requestsIn(await gw.spans()).map(({ traceId }) => traceId);
  expect(reported.sort()).toEqual(sampled.sort());
  // Chance misses these bounds less than once in a hundred billion runs.
  expect(new Set(sampled).size).toBeGreaterThan(4);
  expect(sampled.length).toBeLessThan(56);
  expect(gw.collector.posts.length).toBeLessThan(4);
});

test('refused and failed requests are traced once, whichever rules have the plugin; explained ones never', async () => {
  await using gw = await tracing({ config: { nodes: { [await closedAddress()]: 1 } } });
  await gw.admin.put('/global_rules/1', { plugins: { zipkin: gw.plugin } });
  await gw.admin.put('/consumers/ada', keyed('k', { plugins: { zipkin: gw.plugin } }));
  await gw.admin.patch('/routes/1', { plugins: { 'key-auth': {} } });
  expect(await gw.statuses('/', [{}, withKey('k'), { headers: { b3: TRACE } }])).toEqual([401, 502, 400]);
  const explained = await gw.admin.gw('/explain', { method: 'GET', url: '/', headers: [['b3', TRACE]] });
  expect(explained.text).toContain('the b3 header is malformed');
  const outcomes = requestsIn(await gw.spans()).map(({ tags }) => [tags['http.status_code'], tags.error]);
  expect(outcomes.sort()).toEqual([
    ['400', undefined],
    ['401', undefined],
    ['502', '502'],
  ]);
});

test('set_ngx_var gives logs the ids', async () => {
  await using upstream = await startEcho();
  const access_log = tempFile('access.log', '');
  const access_log_format = '$zipkin_trace_id $zipkin_span_id $zipkin_context_traceparent';
  const config = {
    plugin_attr: { zipkin: { set_ngx_var: true } },
    nginx_config: { http: { enable_access_log: true, access_log, access_log_format } },
  };
  await using gw = await tracing(upstream, {}, { config });
  await gw.request('/', { headers: { b3: `${SHORT_TRACE}-${CALLER}` } });
  const { id } = named(await gw.spans()).request;
  expect(readFileSync(access_log, 'utf8')).toBe(`${SHORT_TRACE} ${id} 00-${'0'.repeat(16)}${SHORT_TRACE}-${id}-01\n`);
});
