// OpenTelemetry's SDK makes, samples and encodes the spans. They travel like any logger's entries.
import { createRequire } from 'node:module';
import { hostname } from 'node:os';
import type { Attributes, Span, TextMapGetter, TextMapSetter, Tracer } from '@opentelemetry/api';
import type { ReadableSpan, Sampler } from '@opentelemetry/sdk-trace';
import type { Written } from '../../../../src/schema/types.ts';
import { VERSION } from '../../../../src/version.ts';
import {
  BatchRefused,
  type HeaderList,
  HeaderName,
  type PluginSetup,
  type RequestContext,
  type WithDefaults,
} from '../../api.ts';
import { configuredHeaders } from '../../http-call.ts';
import { postForReceipt } from '../post-batch.ts';
import type { schema, tracingSettings } from './schema.ts';

export type TracingSettings = Written<typeof tracingSettings>;
type SamplerConf = WithDefaults<typeof schema>['sampler'];

const require = createRequire(import.meta.url);
const SPAN_OVERHEAD_BYTES = 1000;
const MAX_ATTRIBUTE_LENGTH = 4096;
/** OTLP forbids a retry after any other status. */
const RETRYABLE_STATUSES = [429, 502, 503, 504];
const TRACE_ID = /^(?!0+$)[0-9a-f]{32}$/;

const reader: TextMapGetter<HeaderList> = { get: (headers, key) => headers.get(key), keys: () => [] };
const writer: TextMapSetter<HeaderList> = {
  set: (headers, key, value) => headers.set(new HeaderName(key).with(value)),
};

function loadSdk() {
  return {
    api: require('@opentelemetry/api') as typeof import('@opentelemetry/api'),
    core: require('@opentelemetry/core') as typeof import('@opentelemetry/core'),
    resources: require('@opentelemetry/resources') as typeof import('@opentelemetry/resources'),
    trace: require('@opentelemetry/sdk-trace') as typeof import('@opentelemetry/sdk-trace'),
    otlp: require('@opentelemetry/otlp-transformer') as typeof import('@opentelemetry/otlp-transformer'),
  };
}

let loaded: ReturnType<typeof loadSdk> | undefined;

/** It is large, so it loads with the first rule that needs it. */
export function sdk(): ReturnType<typeof loadSdk> {
  loaded ??= loadSdk();
  return loaded;
}

/** One rule's sampler, with one version of the settings. */
export class Tracing {
  readonly settings: TracingSettings;
  readonly #tracer: Tracer;
  readonly #propagator = new (sdk().core.W3CTraceContextPropagator)();
  readonly #batcher: ReturnType<typeof createExporter>;
  /** For the span that is being started. */
  #wantedTraceId: string | undefined;

  constructor(sampler: SamplerConf, settings: TracingSettings, setup: PluginSetup) {
    const { trace, resources } = sdk();
    const random = new trace.RandomIdGenerator();
    const own = { 'service.name': 'APISIX', hostname: hostname(), ...settings.resource };
    this.settings = settings;
    this.#batcher = createExporter(settings, setup);
    this.#tracer = new trace.TracerProvider({
      sampler: createSampler(sampler),
      resource: resources.defaultResource().merge(resources.resourceFromAttributes(own)),
      spanLimits: { attributeValueLengthLimit: MAX_ATTRIBUTE_LENGTH },
      idGenerator: {
        generateTraceId: () => this.#wantedTraceId ?? random.generateTraceId(),
        generateSpanId: random.generateSpanId,
      },
    }).getTracer('gw', VERSION);
  }

  /** Continues the caller's trace or starts one, and tells the upstream. */
  start({ headers, elapsedMs }: RequestContext, name: string): Span {
    const { ROOT_CONTEXT, SpanKind, trace } = sdk().api;
    const requestId = this.settings.trace_id_source === 'x-request-id' ? headers.get('x-request-id') : undefined;
    this.#wantedTraceId = TRACE_ID.exec(requestId?.replaceAll('-', '').toLowerCase() ?? '')?.[0];
    const parent = this.#propagator.extract(ROOT_CONTEXT, headers, reader);
    const span = this.#tracer.startSpan(name, { kind: SpanKind.SERVER, startTime: Date.now() - elapsedMs }, parent);
    // It belongs to the caller's `traceparent`, and is written again if that was valid.
    headers.remove('tracestate');
    this.#propagator.inject(trace.setSpan(ROOT_CONTEXT, span), headers, writer);
    return span;
  }

  end(span: Span, context: RequestContext, attributesOf: () => Attributes): void {
    if (!span.isRecording() || !this.#batcher.admits()) return;
    const attributes = attributesOf();
    const recorded = span as unknown as ReadableSpan;
    span.setAttributes(attributes);
    if ((context.response?.status ?? 0) >= 500) span.setStatus({ code: sdk().api.SpanStatusCode.ERROR });
    span.end(sdk().core.addHrTimes(recorded.startTime, sdk().core.millisToHrTime(context.elapsedMs)));
    this.#batcher.add(
      recorded,
      SPAN_OVERHEAD_BYTES + context.requestUri.length + Object.values(attributes).join().length,
      context,
    );
  }
}

function createSampler({ name, options }: SamplerConf | SamplerConf['options']['root']): Sampler {
  const { trace } = sdk();
  if (name === 'parent_base') return new trace.ParentBasedSampler({ root: createSampler(options.root) });
  if (name === 'trace_id_ratio') return new trace.TraceIdRatioBasedSampler(options.fraction);
  return name === 'always_on' ? new trace.AlwaysOnSampler() : new trace.AlwaysOffSampler();
}

function createExporter({ collector = {}, batch_span_processor: batch = {} }: TracingSettings, setup: PluginSetup) {
  const { address = '127.0.0.1:4318', request_timeout = 3, request_headers = {} } = collector;
  const url = `${address.includes('://') ? '' : 'http://'}${address.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
  const headers = configuredHeaders(request_headers);
  headers.set('Content-Type', 'application/x-protobuf');
  return setup.batcher<ReadableSpan>({
    name: 'opentelemetry',
    maxEntries: batch.max_export_batch_size ?? 256,
    idleMs: (batch.inactive_timeout ?? 1) * 1000,
    maxAgeMs: (batch.batch_timeout ?? 2) * 1000,
    retries: 3,
    retryDelayMs: 1000,
    maxPending: () => batch.max_queue_size,
    async send(spans) {
      const body = Buffer.from(sdk().otlp.ProtobufTraceSerializer.serializeRequest([...spans]) ?? []);
      const request = { url: new URL(url), headers, body, timeoutMs: Math.ceil(request_timeout * 1000) };
      const receipt = await postForReceipt(setup, request, (status) => RETRYABLE_STATUSES.includes(status));
      const { rejectedSpans = 0, errorMessage = '' } = partialSuccessIn(receipt) ?? {};
      const cause = errorMessage.slice(0, 200);
      if (rejectedSpans > 0) {
        const message = `${request.url.origin} rejected spans${cause && `: ${cause}`}`;
        throw new BatchRefused(message, 'never', Math.min(rejectedSpans, spans.length));
      }
      if (cause) setup.log.warn('the collector took the spans, with a warning', { cause });
    },
  });
}

function partialSuccessIn(receipt: Buffer): { rejectedSpans?: number; errorMessage?: string } | undefined {
  try {
    return sdk().otlp.ProtobufTraceSerializer.deserializeResponse(receipt).partialSuccess;
  } catch {
    // Some collectors answer in JSON or plain text, and have the spans all the same.
    return undefined;
  }
}
