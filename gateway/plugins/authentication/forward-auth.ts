import { describeError } from '../../../src/errors.ts';
import { callHeaders, refuseLoop } from '../../sdk/call-depth.ts';
import {
  definePlugin,
  encodePath,
  errorReply,
  HeaderList,
  HeaderName,
  inField,
  type OutboundResponse,
  type Outcome,
  type RequestContext,
  ServiceDown,
  sentQuery,
} from '../api.ts';
import { failedReply } from '../failed-reply.ts';
import { onlyWhile } from '../field-conditions.ts';
import { bodyLimit, headerName, headerValues, replyStatus } from '../field-schemas.ts';
import { BODY_HEADERS, callConditions, callFields, compileCall, copyHeaders } from '../http-call.ts';
import { compileReservedHeaders } from './reserved-headers.ts';

const names = (description: string) => ({ type: 'array', items: headerName, description }) as const;

/** The service must judge the path that the upstream will serve, not another spelling of it. */
const normalisedUri = ({ path, requestUri }: RequestContext): string => encodePath(path) + sentQuery(requestUri);

const FORWARDED: readonly (readonly [HeaderName, (context: RequestContext) => string])[] = [
  [new HeaderName('X-Forwarded-Proto'), ({ headers, peer }) => headers.get('x-forwarded-proto') ?? peer.scheme],
  [new HeaderName('X-Forwarded-Method'), ({ method }) => method],
  [new HeaderName('X-Forwarded-Host'), ({ host }) => host],
  [new HeaderName('X-Forwarded-Uri'), normalisedUri],
  [new HeaderName('X-Forwarded-For'), ({ peer }) => peer.remoteAddress],
];

export const forwardAuth = definePlugin({
  name: 'forward-auth',
  priority: 2002,
  category: 'authentication',
  description:
    'Asks an auth service whether each request may pass. The service gets the headers `X-Forwarded-Proto`, ' +
    '`-Method`, `-Host`, `-Uri` and `-For`. If it answers with a 2xx, the request goes on. Any other answer is ' +
    'sent to the client. The answer may be up to 1 MiB. The service may itself be a route of this gateway, but ' +
    'if that route leads back to this plugin, the client gets 508.',
  example: { uri: 'http://127.0.0.1:8081/check', request_headers: ['Authorization'], upstream_headers: ['X-User-ID'] },
  dryRun: ({ uri }) => ({ unless: `the service at ${uri.split('?', 1)[0]} refuses it` }),
  schema: {
    type: 'object',
    properties: {
      uri: { type: 'string', description: "The service's URL." },
      request_method: {
        type: 'string',
        enum: ['GET', 'POST'],
        default: 'GET',
        description:
          "The method for calling the service. With `POST`, the service also gets the request's body, with its type " +
          'and encoding.',
      },
      max_req_body_size: bodyLimit('With `POST`, a body of more bytes gets 413.'),
      request_headers: names(
        "The client's headers that the service gets. If you list `Host`, the service gets the client's `Host` in " +
          'place of its own name.',
      ),
      extra_headers: headerValues(
        'More headers for the service. Values may use variables; a control character in one gives 403.',
      ),
      upstream_headers: names(
        "The service's headers that the upstream gets. A client's own under these names are removed.",
      ),
      client_headers: names("The service's headers that the client gets with a refusal."),
      ...callFields,
      timeout: { ...callFields.timeout, maximum: 60_000 },
      allow_degradation: {
        type: 'boolean',
        default: false,
        description:
          'Let requests through while the service is down. If the check sends a body, the request is let through ' +
          'only when no connection to the service can be made.',
      },
      status_on_error: {
        ...replyStatus,
        default: 403,
        description:
          'The status that the client gets when the service cannot be asked and the request is not let through.',
      },
    },
    allOf: [onlyWhile('request_method', ['POST'], ['max_req_body_size']), ...callConditions],
    required: ['uri'],
  },

  compile(conf, setup) {
    // The service decides by these, so they are likely to be credentials.
    setup.redactor.add(
      ...(conf.request_headers ?? []).filter((name) => !/^(host|accept|user-agent|content-|x-forwarded-)/i.test(name)),
    );
    const call = { ...compileCall('uri', conf.uri, conf), method: conf.request_method };
    const sendsBody = conf.request_method === 'POST';
    const toService = lowerCased([...(conf.request_headers ?? []), ...(sendsBody ? BODY_HEADERS : [])]);
    const toUpstream = lowerCased(conf.upstream_headers);
    const toClient = [...lowerCased(conf.client_headers), ...BODY_HEADERS];
    const removeReserved = compileReservedHeaders(toUpstream);
    const extras = Object.entries(conf.extra_headers ?? {}).map(([header, value]) =>
      inField(['extra_headers', header], () => [new HeaderName(header), setup.template(String(value))] as const),
    );

    const evidence = [...toService, ...extras.map(([{ key }]) => key)];

    /** Nothing if a variable holds what a header cannot: the service would judge another value than the upstream gets. */
    function headersFor(context: RequestContext): HeaderList | undefined {
      const headers = callHeaders(context);
      copyHeaders(context.headers, headers, toService);
      for (const [header, read] of FORWARDED) headers.set(header.with(read(context)));
      for (const [header, template] of extras) {
        const value = template.render(context);
        const field = header.with(value);
        if (field.value !== value) return undefined;
        headers.set(field);
      }
      return headers;
    }

    function obey({ status, headers, body }: OutboundResponse, context: RequestContext): Outcome {
      if (status < 300) {
        context.markCaller(JSON.stringify(toUpstream.map((name) => headers.get(name))));
        return copyHeaders(headers, context.headers, toUpstream);
      }
      const shown = new HeaderList();
      copyHeaders(headers, shown, toClient);
      return { status, body, headers: shown };
    }

    return {
      async access(context) {
        const loop = refuseLoop(context, setup);
        if (loop) return loop;
        const body = sendsBody ? await context.readBody(conf.max_req_body_size) : undefined;
        if (sendsBody && !body) return errorReply(413);
        const headers = headersFor(context);
        if (!headers) return errorReply(403, 'a value to be checked has a control character');
        removeReserved(context);
        context.markCaller(JSON.stringify([context.query, evidence.map((name) => headers.get(name))]));
        return setup.http.request({ ...call, headers, host: headers.get('host'), body }).then(
          (response) => obey(response, context),
          (error: unknown) => {
            setup.log.error('forward-auth got no verdict', {
              rule: setup.owner,
              service: call.url.origin,
              cause: describeError(error),
            });
            return conf.allow_degradation && error instanceof ServiceDown
              ? undefined
              : failedReply(
                  { status: conf.status_on_error },
                  `no verdict from ${call.url.origin}: ${describeError(error)}`,
                );
          },
        );
      },
    };
  },
});

function lowerCased(headers: readonly string[] = []): string[] {
  return headers.map((header) => header.toLowerCase());
}
