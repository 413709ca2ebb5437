import { definePlugin, errorReply, HeaderList, type RequestContext } from '../../api.ts';
import { compileCall } from '../../http-call.ts';
import { postBatch } from '../post-batch.ts';
import { type Caller, readB3 } from './b3.ts';
import { spansOf } from './spans.ts';
import { Trace } from './trace.ts';

/** One for all rules: a consumer's configuration may take over from the route's in the middle of a request. */
const TRACE = Symbol('zipkin');
const CALL = { timeout: 3000, ssl_verify: true };
const BATCHES = { name: 'zipkin', maxEntries: 256, idleMs: 1000, maxAgeMs: 2000, retries: 3, retryDelayMs: 1000 };

const traceOf = ({ locals }: RequestContext): Trace | undefined => locals.get(TRACE) as Trace | undefined;

const mark =
  (phase: 'accessAt' | 'proxyAt' | 'responseAt') =>
  (context: RequestContext): void => {
    const trace = traceOf(context);
    if (trace) trace[phase] = context.elapsedMs;
  };

export const zipkin = definePlugin({
  name: 'zipkin',
  priority: 12011,
  category: 'observability',
  description:
    "Traces requests for Zipkin, or any collector that has its v2 API. It continues the caller's trace, from " +
    '`b3` or the `X-B3-*` headers, and passes it to the upstream in the `X-B3-*` headers. A malformed `b3` ' +
    'gets 400. Spans are sent in batches, within two seconds; a batch that fails is tried three more times. If ' +
    "both a route and a global rule have this plugin, only the route's runs.\n\n" +
    'With `plugin_attr.zipkin.set_ngx_var: true` in config.yaml, logs and rules can use `$zipkin_trace_id`, ' +
    "`$zipkin_span_id` and `$zipkin_context_traceparent`, which are those of the request's span.\n\n" +
    "Its spans have been checked against the API's specification, but not sent to a real Zipkin.",
  example: { endpoint: 'http://127.0.0.1:9411/api/v2/spans', sample_ratio: 1, service_name: 'shop-gateway' },
  dryRun: 'run',
  prefersRoute: true,
  schema: {
    type: 'object',
    properties: {
      endpoint: { type: 'string', description: 'The URL that spans are posted to.' },
      sample_ratio: {
        type: 'number',
        minimum: 0.00001,
        maximum: 1,
        description: "The share of requests to record. A sampling decision in the caller's headers takes precedence.",
      },
      service_name: { type: 'string', default: 'APISIX', description: "The gateway's name in the traces." },
      server_addr: {
        type: 'string',
        format: 'ipv4',
        expected: 'an IPv4 address',
        description: "The gateway's address in the traces, if not the one that the request came to.",
      },
      span_version: {
        type: 'integer',
        enum: [1, 2],
        default: 2,
        description:
          'The spans under `apisix.request`. With 2, `proxy` lasts until the response starts, and `response_span` from ' +
          'then on. With 1, they are `rewrite`, `access` and `proxy`, which holds `body_filter`.',
      },
    },
    required: ['endpoint', 'sample_ratio'],
  },
  declares: {
    attributeSchema: { type: 'object', properties: { set_ngx_var: { type: 'boolean' } } },
    variables: ['zipkin_trace_id', 'zipkin_span_id', 'zipkin_context_traceparent'],
  },

  compile(conf, setup) {
    const call = compileCall('endpoint', conf.endpoint, CALL);
    // A collector that is itself behind a traced route must not trace its own spans.
    const headers = HeaderList.from({ 'Content-Type': 'application/json', b3: '0' });
    const setsVariables = (setup.attributes as { set_ngx_var?: boolean } | undefined)?.set_ngx_var;
    // An entry is one request's spans, as JSON without the brackets.
    const batcher = setup.batcher<string>({
      ...BATCHES,
      send: (entries) => postBatch(setup, { ...call, headers, body: Buffer.from(`[${entries.join(',')}]`) }),
    });

    function start(context: RequestContext, caller: Caller): Trace {
      const trace = new Trace(caller, conf.sample_ratio);
      context.locals.set(TRACE, trace);
      if (setsVariables) trace.setVariables(context);
      return trace;
    }

    return {
      rewrite(context) {
        if (traceOf(context)) return undefined;
        const caller = readB3(context.headers);
        if (!caller) return errorReply(400, 'the b3 header is malformed');
        return start(context, caller).propagate(context);
      },
      access: mark('accessAt'),
      beforeProxy: mark('proxyAt'),
      headerFilter: mark('responseAt'),
      log(context) {
        // A request that an earlier plugin ended has not met this one yet.
        const trace = traceOf(context) ?? start(context, readB3(context.headers) ?? {});
        if (trace.sampling === 'deny' || trace.reported) return;
        trace.reported = true;
        if (!batcher.admits()) return;
        const spans = spansOf(trace, context, setup.redactor.uri(context.requestUri), conf);
        const entry = JSON.stringify(spans).slice(1, -1);
        batcher.add(entry, Buffer.byteLength(entry), context);
      },
    };
  },
});
