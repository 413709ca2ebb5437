// A logger's phases: they gather what an entry needs, and make it when the request has ended.
import type { JsonObject } from '../../../../src/json.ts';
import {
  inField,
  type Phases,
  type PluginSetup,
  type RequestContext,
  type ResponseContext,
  type WithDefaults,
} from '../../api.ts';
import { BodyCopy } from './bodies.ts';
import { defaultEntry } from './default-entry.ts';
import type { entryFields, loggerMetadata } from './fields.ts';
import { compileFormat, type Format } from './format.ts';

export type EntryConf = WithDefaults<{ type: 'object'; properties: typeof entryFields }>;
export type LoggerSetup = PluginSetup<unknown, WithDefaults<typeof loggerMetadata>>;

interface Formats {
  readonly whole: Format<ResponseContext> | undefined;
  readonly extra: Format<ResponseContext> | undefined;
}

export interface EntrySink {
  /** The `route_id` of a request that matched no route. */
  readonly unmatchedId?: string;
  /** Whether to make an entry at all. */
  admits(context: ResponseContext): boolean;
  take(entry: JsonObject, context: ResponseContext): void;
}

const NUMERIC = [
  'status',
  'request_length',
  'bytes_sent',
  'balancer_port',
  'request_time',
  'upstream_response_time',
  'upstream_connect_time',
  'upstream_header_time',
];

/** Only two of APISIX's loggers say so. */
export const NO_MATCH = 'no-matched';

export function compileLogger(conf: EntryConf, setup: LoggerSetup, sink: EntrySink): Phases {
  const own = compileFormats(conf, setup, conf.max_req_body_bytes);
  const shared = new WeakMap<object, Formats>();
  const [wantsRequest, wantsResponse] = (['include_req_body_expr', 'include_resp_body_expr'] as const).map(
    (field) => conf[field] && inField([field], () => setup.condition(conf[field])),
  );
  const [requestCopy, responseCopy] = [Symbol('request body'), Symbol('response body')];

  function sharedFormats(): Formats | undefined {
    const metadata = setup.metadata();
    if (metadata && !shared.has(metadata))
      shared.set(metadata, compileFormats(metadata, setup, conf.max_req_body_bytes));
    return metadata && shared.get(metadata);
  }

  function entryOf(context: ResponseContext): JsonObject {
    const copied = (key: symbol): BodyCopy | undefined => context.locals.get(key) as BodyCopy | undefined;
    // The kept body comes first, as it is the one that masks apply to.
    const kept = conf.include_req_body ? context.keptBody : undefined;
    const copy = kept ? new BodyCopy(conf.max_req_body_bytes) : copied(requestCopy);
    if (kept) copy?.take(kept);
    const request = copy?.read(context.headers.get('content-encoding'));
    const response = copied(responseCopy)?.read(context.response.headers.get('content-encoding'));
    if (response) context.variables.set('resp_body', response.toString('latin1'));

    const format = own.whole ?? sharedFormats()?.whole;
    if (format) return { ...format(context), route_id: context.route?.id, service_id: context.route?.serviceId };
    const bodies = {
      request: request && (wantsRequest?.(context) ?? true) ? request.toString() : undefined,
      response: response?.toString(),
    };
    const extra = (own.extra ?? sharedFormats()?.extra)?.(context);
    return { ...extra, ...defaultEntry(context, bodies, setup) };
  }

  const copyAs = (key: symbol, limit: number, context: Pick<ResponseContext, 'locals' | 'hold'>): BodyCopy['take'] => {
    const copy = new BodyCopy(limit, context);
    context.locals.set(key, copy);
    return copy.take;
  };
  function watchRequest(context: RequestContext): void {
    if (!context.locals.has(requestCopy)) context.watchBody(copyAs(requestCopy, conf.max_req_body_bytes, context));
  }

  return {
    rewrite: conf.include_req_body ? watchRequest : undefined,
    // A consumer's logger has no `rewrite` on a route that has the same logger.
    access: conf.include_req_body ? watchRequest : undefined,
    headerFilter: conf.include_resp_body
      ? (context) => {
          if (wantsResponse?.(context) ?? true)
            context.watchResponseBody(copyAs(responseCopy, conf.max_resp_body_bytes, context));
        }
      : undefined,
    log(context) {
      if (!sink.admits(context)) return;
      const entry = entryOf(context);
      entry.route_id ??= sink.unmatchedId;
      sink.take(entry, context);
    },
  };
}

function compileFormats(
  { log_format, log_format_extra }: Pick<EntryConf, 'log_format' | 'log_format_extra'>,
  setup: LoggerSetup,
  maxBodyBytes: number,
): Formats {
  const variable = setup.redactor.variables((name) => {
    const read = setup.variable(name);
    return name === 'request_body' ? (context) => read(context)?.slice(0, maxBodyBytes) : read;
  });
  return {
    whole: compileFormat(log_format, variable, NUMERIC),
    extra: compileFormat(log_format_extra, variable, NUMERIC),
  };
}
