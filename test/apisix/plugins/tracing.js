import { hostname } from 'node:os';
import { ABSENT, ANY, common, differs } from './differences.js';
import { casesOf, withHeader } from './inputs.js';

const [TRACE, SPAN] = ['0af7651916cd43dd8448eb211c80319c', 'b7ad6b7169203331'];
const blankNewIds = (text) =>
  text.replace(/[0-9a-f]{16,}/g, (id) => ([TRACE, SPAN].includes(id) ? id : `NEW${id.length}`));
const masks = [[/^upstream\.0\.headers\.(x-b3-|traceparent)/, blankNewIds]];

/** A span's ids and times vary, and its parent goes by name. */
const readableSpans = (spans) =>
  Object.fromEntries(
    spans.map(({ name, id, traceId, parentId, timestamp, duration, remoteEndpoint, localEndpoint, ...rest }) => [
      name.replace('.', '_'),
      {
        ...rest,
        tags: { ...rest.tags },
        traceId: blankNewIds(traceId),
        parent: spans.find((span) => span.id === parentId)?.name ?? parentId,
        local: { ...localEndpoint, port: typeof localEndpoint.port },
        remote: remoteEndpoint?.ipv4,
      },
    ]),
  );

/** In OTLP's protobuf, an attribute starts with its name as field 1, and goes on with field 2. A value can look so too. */
const attributeNames = (bytes) =>
  Object.fromEntries(
    [...bytes.matchAll(/\n(.)([a-z][\w.-]+)(?=\cR)/gs)]
      .filter(([, size, name]) => size.charCodeAt(0) === name.length && name !== hostname())
      .map(([, , name]) => [name, true]),
  );
const SPANS = 'its `proxy` span is a client span';

export const known = [
  ...common,
  differs('also gives `server.address`', /^service\.0\.body\.(server\.address|service\.name|gw)$/, ABSENT, true),
  differs('its own name as the scope', 'service.0.body.opentelemetry-lua', true, ABSENT),
  differs(SPANS, /^service\.0\.body\.apisix_proxy\.(kind|remote)$/, ABSENT, ANY),
  differs(SPANS, 'service.0.body.apisix_request.tags.apisix.route_id', ABSENT, ANY),
  differs(SPANS, 'service.0.headers.b3', ABSENT, '0'),
];

export default ({ servers }) => {
  const b3 = (sampled, more) => ({
    headers: { 'x-b3-traceid': TRACE, 'x-b3-spanid': SPAN, 'x-b3-sampled': sampled, ...more },
  });
  const unsampled = [b3('0'), b3('false'), ...withHeader('b3', ['0', `${TRACE}-${SPAN}-0`])];
  const sampled = [
    {},
    b3('1'),
    b3(null, { 'x-b3-flags': '1' }),
    ...withHeader('b3', [`${TRACE}-${SPAN}`, `${TRACE}-${SPAN}-d`, `${TRACE}-${SPAN}-1-${SPAN}`, 'junk']),
  ];
  const unheard = { endpoint: servers.closed.url, sample_ratio: 1 };
  const collector = { 'plugin_metadata/opentelemetry': { collector: { address: servers.closed.address } } };
  const parents = withHeader('traceparent', [null, `00-${TRACE}-${SPAN}-01`, `00-${TRACE}-${SPAN}-00`, 'junk']);
  return [
    ...casesOf('zipkin', [unheard, { ...unheard, sample_ratio: 0.00001 }], {
      masks,
      requests: [...unsampled, ...sampled],
    }),
    ...casesOf(
      'zipkin',
      [1, 2].map((span_version) => ({ endpoint: `${servers.service.url}/spans`, sample_ratio: 1, span_version })),
      {
        masks: [...masks, ['service.0.body', readableSpans]],
        // APISIX sends its spans within ten seconds.
        requests: [{ path: '/a?b', ...b3('1'), calls: 1 }],
      },
    ),
    ...casesOf(
      'opentelemetry',
      [
        {},
        ...['always_on', 'parent_base'].map((name) => ({
          sampler: { name, options: { root: { name: 'always_on' } } },
        })),
      ],
      {
        objects: collector,
        masks,
        requests: [...parents, { headers: { ...parents[1].headers, tracestate: 'a=1,b=2' } }],
      },
    ),
    ...casesOf(
      'opentelemetry',
      [
        {
          sampler: { name: 'always_on' },
          additional_attributes: ['arg_b'],
          additional_header_prefix_attributes: ['x-a'],
        },
      ],
      {
        objects: {
          'plugin_metadata/opentelemetry': {
            collector: { address: servers.service.address },
            batch_span_processor: { batch_timeout: 0.1, inactive_timeout: 0.1 },
          },
        },
        route: { name: 'orders' },
        // So the export itself is compared only on a fresh APISIX, with --only.
        known: [differs('goes on exporting after a `proto` is written', 'service', 0, 1)],
        masks: [...masks, ['service.0.body', attributeNames]],
        requests: [{ path: '/a?b=1', headers: { 'x-a': '1', 'user-agent': 'curl' }, calls: 1 }],
      },
    ),
  ];
};
