import type { Attributes, Span } from '@opentelemetry/api';
import { mergePatch } from '../../../../src/json.ts';
import { definePlugin, fromBytes, type RequestContext, type ResponseContext } from '../../api.ts';
import { SOURCES } from '../response-sources.ts';
import { schema, tracingSettings } from './schema.ts';
import { sdk, Tracing, type TracingSettings } from './tracing.ts';

export const opentelemetry = definePlugin({
  name: 'opentelemetry',
  priority: 12009,
  category: 'observability',
  description:
    "Makes a span for each request, continuing the caller's W3C trace context and passing it upstream. Sampled " +
    'spans go to a collector by OTLP over HTTP, in protobuf. A batch that gets no answer, or 429, 502, 503 or ' +
    '504, is tried three more times, and spans that the collector rejects count as dropped. The settings come ' +
    'from the plugin metadata, and those that it does not set come from `plugin_attr.opentelemetry` in ' +
    'config.yaml.',
  example: { sampler: { name: 'trace_id_ratio', options: { fraction: 0.5 } } },
  dryRun: 'passes',
  schema,
  metadataSchema: tracingSettings,
  declares: {
    attributeSchema: tracingSettings,
    variables: ['opentelemetry_trace_id', 'opentelemetry_span_id', 'opentelemetry_context_traceparent'],
    storesMetadataPlain: true,
  },

  compile(conf, setup) {
    sdk();
    const lookUp = setup.redactor.variables(setup.variable);
    const variables = (conf.additional_attributes ?? []).map((name) => [name, lookUp(name)] as const);
    const wanted = (conf.additional_header_prefix_attributes ?? []).map((name) => name.toLowerCase());
    const prefixes = wanted.filter((name) => name.endsWith('*')).map((name) => name.slice(0, -1));
    const started = Symbol('span');
    let current: { metadata: TracingSettings | undefined; tracing: Tracing } | undefined;

    function tracingNow(): Tracing {
      const metadata = setup.metadata();
      if (!current || current.metadata !== metadata) {
        const settings = mergePatch(setup.attributes, metadata ?? {}) as TracingSettings;
        current = { metadata, tracing: new Tracing(conf.sampler, settings, setup) };
      }
      return current.tracing;
    }

    function start(context: RequestContext): { span: Span; tracing: Tracing } {
      const tracing = tracingNow();
      const span = tracing.start(context, `${context.method} ${fromBytes(context.pattern?.uri ?? '')}`.trimEnd());
      if (tracing.settings.set_ngx_var) {
        const { traceId, spanId } = span.spanContext();
        context.variables.set('opentelemetry_trace_id', traceId).set('opentelemetry_span_id', spanId);
        context.variables.set('opentelemetry_context_traceparent', context.headers.get('traceparent') ?? '');
      }
      return { span, tracing };
    }

    function additionalAttributes(context: ResponseContext): Attributes {
      const headers = context.headers.entries().flatMap(([name, value]) => {
        const key = name.toLowerCase();
        if (wanted.includes(key)) return [[key, context.headers.get(key)]];
        return prefixes.some((prefix) => key.startsWith(prefix)) ? [[key, setup.redactor.header(name, value)]] : [];
      });
      const all = [...variables.map(([name, read]) => [name, read(context)?.toString()]), ...headers];
      return Object.fromEntries(all.map(([name, value]) => [name, value && fromBytes(value)]));
    }

    return {
      rewrite(context) {
        context.locals.set(started, start(context));
      },
      log(context) {
        // A request that an earlier plugin ended has not met this one yet.
        const { span, tracing } =
          (context.locals.get(started) as ReturnType<typeof start> | undefined) ?? start(context);
        const target = (): string => fromBytes(setup.redactor.uri(context.requestUri));
        tracing.end(span, context, () => ({
          ...standardAttributes(context, target()),
          ...additionalAttributes(context),
        }));
      },
    };
  },
});

/** Under the current semantic conventions, and under the older names that APISIX also sends. */
function standardAttributes(context: ResponseContext, target: string): Attributes {
  const { method, peer, route, response, pattern } = context;
  const agent = fromBytes(context.headers.get('user-agent') ?? '') || undefined;
  return {
    'http.request.method': method,
    'http.method': method,
    'url.scheme': peer.scheme,
    'http.scheme': peer.scheme,
    'url.path': target.split('?', 1)[0],
    'http.target': target,
    'server.address': context.host,
    'net.host.name': context.host,
    'user_agent.original': agent,
    'http.user_agent': agent,
    'http.response.status_code': response.status,
    'http.status_code': response.status,
    'http.route': pattern && fromBytes(pattern.uri),
    'apisix.response_source': SOURCES[context.responseSource],
    'apisix.route_id': route?.id,
    'apisix.route_name': route?.name,
    'apisix.service_id': route?.serviceId,
    'apisix.service_name': route?.serviceName,
  };
}
