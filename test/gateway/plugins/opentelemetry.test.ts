import protobuf from 'protobufjs';
import { expect, test } from 'vitest';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { startCollector } from '../../support/telemetry.ts';
import { closedAddress, startEcho } from '../../support/upstreams.ts';

// The fields that these tests read, under OTLP's numbers.
const Export = protobuf
  .parse(`syntax = "proto3";
    message Export { repeated Batch batches = 1; }
    message Batch { Resource resource = 1; repeated Scope scopes = 2; }
    message Resource { repeated Pair attributes = 1; }
    message Scope { repeated Span spans = 2; }
    message Span { bytes trace = 1; bytes id = 2; bytes parent = 4; string name = 5; int32 kind = 6;
      fixed64 start = 7; fixed64 end = 8; repeated Pair attributes = 9; Status status = 15; }
    message Status { int32 code = 3; }
    message Pair { string key = 1; Value value = 2; }
    message Value { string text = 1; int32 number = 3; }`)
  .root.lookupType('Export');

const valuesOf = ({ attributes }) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, value.text || value.number]));
const spansOf = ({ posts }) =>
  posts
    .flatMap(({ body }) => Export.decode(body).batches)
    .flatMap(({ resource, scopes }) =>
      scopes
        .flatMap(({ spans }) => spans)
        .map((span) => ({
          ...Object.fromEntries(
            ['trace', 'id', 'parent'].map((field) => [field, Buffer.from(span[field]).toString('hex')]),
          ),
          ...{ name: span.name, kind: span.kind, failed: span.status?.code === 2, resource: valuesOf(resource) },
          attributes: valuesOf(span),
          lastsMs: Number(BigInt(span.end) - BigInt(span.start)) / 1e6,
        })),
    );

const TRACE = '0af7651916cd43dd8448eb211c80319c';
const parent = (flags) => `00-${TRACE}-b7ad6b7169203331-${flags}`;
const settingsFor = ({ address }, more = {}) => ({
  collector: { address },
  batch_span_processor: { max_export_batch_size: 1 },
  ...more,
});
const tracing = (sampler, more = {}, plugins = {}) => ({
  plugins: { opentelemetry: { sampler, ...more }, ...plugins },
});

test("a span continues the caller's trace, and is the upstream's parent", async () => {
  await using upstream = await startEcho();
  await using collector = await startCollector(() => 200);
  const more = { additional_attributes: ['consumer_name'], additional_header_prefix_attributes: ['x-my-*'] };
  const config = { plugin_attr: { opentelemetry: settingsFor(collector) } };
  await using gw = await startProxyTo(upstream, tracing({ name: 'always_on' }, more, { 'key-auth': {} }), { config });
  await gw.admin.put('/consumers/ada', keyed('hush'));
  const headers = { traceparent: parent('00'), tracestate: 'a=b', 'x-my-zone': 'eu', 'x-my-token': 'hush' };
  const { json } = await gw.request('/a?apikey=hush', { headers });
  await expect.poll(() => spansOf(collector)).toHaveLength(1);
  const [span] = spansOf(collector);
  expect(collector.posts[0]).toMatchObject({
    url: '/v1/traces',
    headers: { 'content-type': 'application/x-protobuf' },
  });
  expect(span).toMatchObject({
    ...{
      trace: TRACE,
      parent: 'b7ad6b7169203331',
      name: 'GET /*',
      kind: 2,
      failed: false,
      resource: { 'service.name': 'APISIX' },
    },
    attributes: {
      'http.status_code': 200,
      'apisix.route_id': '1',
      consumer_name: 'ada',
      'x-my-zone': 'eu',
      'url.path': '/a',
    },
  });
  expect(span.lastsMs).toBeGreaterThan(0);
  expect(json.headers).toMatchObject({ traceparent: `00-${TRACE}-${span.id}-01`, tracestate: 'a=b' });
  expect(String(collector.posts[0].body)).not.toContain('hush');
});

const ratio = (fraction) => ({ name: 'trace_id_ratio', options: { fraction } });
const following = (root) => ({ name: 'parent_base', options: { root } });

test.each([
  [undefined, parent('01'), false],
  [ratio(1), undefined, true],
  [ratio(0), parent('01'), false],
  [following(undefined), parent('01'), true],
  [following(undefined), undefined, false],
  [following({ name: 'always_on' }), parent('00'), false],
  [following(ratio(1)), 'damaged', true],
])('the sampler %j, with the parent %s, samples: %s', async (sampler, traceparent, isSampled) => {
  await using upstream = await startEcho();
  await using collector = await startCollector(() => 200);
  await using gw = await startProxyTo(upstream, tracing(sampler));
  await gw.admin.put('/plugin_metadata/opentelemetry', { collector: { address: collector.url } });
  const { json } = await gw.request('/', { headers: traceparent ? { traceparent } : {} });
  await gw.close();
  expect(json.headers.traceparent).toMatch(new RegExp(`^00-[0-9a-f]{32}-[0-9a-f]{16}-0${Number(isSampled)}$`));
  expect(spansOf(collector)).toHaveLength(Number(isSampled));
});

test('metadata goes over plugin_attr, and can take the trace id from X-Request-Id', async () => {
  await using collector = await startCollector(() => 200);
  const down = { config: { nodes: { [await closedAddress()]: 1 } } };
  const config = { plugin_attr: { opentelemetry: settingsFor(collector, { resource: { 'service.name': 'old' } }) } };
  const echoId = { 'response-rewrite': { headers: { id: '$opentelemetry_trace_id' } } };
  await using gw = await startProxyTo(down, tracing({ name: 'always_on' }, {}, echoId), { config });
  await gw.admin.put('/plugin_metadata/opentelemetry', {
    resource: { 'service.name': 'edge' },
    trace_id_source: 'x-request-id',
    set_ngx_var: true,
  });
  expect((await gw.request('/', { headers: { 'x-request-id': TRACE } })).headers.id).toBe(TRACE);
  await expect
    .poll(() => spansOf(collector))
    .toMatchObject([{ trace: TRACE, parent: '', failed: true, resource: { 'service.name': 'edge' } }]);
});
