import { describeError } from '../../../src/errors.ts';
import {
  definePlugin,
  errorReply,
  HEADER_NAME,
  HeaderList,
  HeaderName,
  inField,
  invalid,
  type OutboundResponse,
  type Outcome,
  type RequestContext,
} from '../api.ts';

const name = { type: 'string', pattern: HEADER_NAME.source, expected: 'a valid header name' } as const;
const names = (description: string) => ({ type: 'array', items: name, description }) as const;

/** Counts checks within checks, for a service that is a route which has this plugin itself. */
const DEPTH = new HeaderName('X-Gw-Auth-Depth');
const MAX_DEPTH = 8;
const LOOP_DETECTED = 508;
const BODY_HEADERS = ['content-type', 'content-encoding'];
const FORWARDED: readonly (readonly [HeaderName, (context: RequestContext) => string])[] = [
  [new HeaderName('X-Forwarded-Proto'), ({ peer }) => peer.scheme],
  [new HeaderName('X-Forwarded-Method'), ({ method }) => method],
  [new HeaderName('X-Forwarded-Host'), ({ host }) => host],
  [new HeaderName('X-Forwarded-Uri'), ({ requestUri }) => requestUri],
  [new HeaderName('X-Forwarded-For'), ({ peer }) => peer.remoteAddress],
];

export const forwardAuth = definePlugin({
  name: 'forward-auth',
  priority: 2002,
  category: 'authentication',
  description:
    'Asks a service whether each request may pass, sending it `X-Forwarded-Proto`, `-Method`, `-Host`, `-Uri` and ' +
    "`-For`. A 2xx lets the request through; anything else goes to the client. The service's answer may be up to 1 MiB. " +
    'It may be a route of this gateway; if that route leads back to this plugin, the client gets 508.',
  example: { uri: 'http://127.0.0.1:8081/check', request_headers: ['Authorization'], upstream_headers: ['X-User-ID'] },
  schema: {
    type: 'object',
    properties: {
      uri: { type: 'string', description: "The service's URL." },
      request_method: {
        type: 'string',
        enum: ['GET', 'POST'],
        default: 'GET',
        description: '`POST` sends it the body too, with its type and encoding.',
      },
      max_req_body_size: {
        type: 'integer',
        minimum: 1,
        default: 67108864,
        description: 'With `POST`, a body of more bytes gets 413.',
      },
      request_headers: names("The client's headers that the service gets."),
      extra_headers: {
        type: 'object',
        propertyNames: name,
        additionalProperties: { type: ['string', 'number'] },
        description: 'More headers for the service. Values may use variables; a control character in one gives 403.',
      },
      upstream_headers: names(
        "The service's headers that the upstream gets. A client's own under these names are removed.",
      ),
      client_headers: names("The service's headers that the client gets with a refusal."),
      timeout: {
        type: 'integer',
        minimum: 1,
        maximum: 60000,
        default: 3000,
        description: 'Milliseconds for the whole call.',
      },
      ssl_verify: { type: 'boolean', default: true, description: "Whether to check the service's certificate." },
      keepalive: { type: 'boolean', default: true, description: 'Whether to reuse connections.' },
      keepalive_timeout: {
        type: 'integer',
        minimum: 1000,
        default: 60000,
        description: 'Milliseconds that an unused connection is kept.',
      },
      keepalive_pool: {
        type: 'integer',
        minimum: 1,
        default: 5,
        description: 'Has no effect: every connection is kept for that time.',
      },
      allow_degradation: {
        type: 'boolean',
        default: false,
        description: 'Let requests through while the service cannot be reached.',
      },
      status_on_error: {
        type: 'integer',
        minimum: 200,
        maximum: 599,
        default: 403,
        description: 'The status otherwise.',
      },
    },
    required: ['uri'],
  },

  compile(conf, setup) {
    if (!/^https?:\/\//i.test(conf.uri) || !URL.canParse(conf.uri))
      throw invalid(['uri'], 'must be a URL such as http://127.0.0.1:8081/check');
    const url = new URL(conf.uri);
    if (url.username !== '')
      throw invalid(['uri'], 'has a user name; put an Authorization header in `extra_headers` instead');
    const sendsBody = conf.request_method === 'POST';
    const toService = lowerCased([...(conf.request_headers ?? []), ...(sendsBody ? BODY_HEADERS : [])]);
    const toUpstream = lowerCased(conf.upstream_headers);
    const toClient = lowerCased(conf.client_headers);
    // CGI-style upstreams read X_User_ID as X-User-ID.
    const reserved = new Set([...toUpstream].map(dashed));
    const extras = Object.entries(conf.extra_headers ?? {}).map(([header, value]) =>
      inField(['extra_headers', header], () => [new HeaderName(header), setup.template(String(value))] as const),
    );
    const call = {
      url,
      method: conf.request_method,
      timeoutMs: conf.timeout,
      verify: conf.ssl_verify,
      idleMs: conf.keepalive ? conf.keepalive_timeout : 0,
    };

    /** Nothing if a variable holds what a header cannot: the service would judge another value than the upstream gets. */
    function headersFor(context: RequestContext, depth: number): HeaderList | undefined {
      const headers = new HeaderList();
      copy(context.headers, headers, toService);
      for (const [header, read] of FORWARDED) headers.set(header.with(read(context)));
      for (const [header, template] of extras) {
        const value = template.render(context);
        const field = header.with(value);
        if (field.value !== value) return undefined;
        headers.set(field);
      }
      headers.set(DEPTH.with(depth + 1));
      return headers;
    }

    function obey({ status, headers, body }: OutboundResponse, context: RequestContext): Outcome {
      if (status < 300) return copy(headers, context.headers, toUpstream);
      const shown = new HeaderList();
      copy(headers, shown, new Set([...toClient, ...BODY_HEADERS]));
      return { status, body, headers: shown };
    }

    return {
      async access(context) {
        const depth = Math.max(0, Number(context.headers.get(DEPTH.key)) || 0);
        if (depth >= MAX_DEPTH) {
          setup.log.error('forward-auth calls itself', { rule: setup.owner });
          return errorReply(LOOP_DETECTED);
        }
        const body = sendsBody ? await context.readBody(conf.max_req_body_size) : undefined;
        if (sendsBody && !body) return errorReply(413);
        const headers = headersFor(context, depth);
        if (!headers) return errorReply(403, 'a value to be checked has a control character');
        for (const [header] of context.headers.entries()) {
          if (reserved.has(dashed(header))) context.headers.remove(header.toLowerCase());
        }
        return setup.http.request({ ...call, headers, body }).then(
          (response) => obey(response, context),
          (error: unknown) => {
            setup.log.error('forward-auth cannot reach its service', {
              rule: setup.owner,
              service: url.origin,
              cause: describeError(error),
            });
            return conf.allow_degradation ? undefined : { status: conf.status_on_error };
          },
        );
      },
    };
  },
});

function lowerCased(headers: readonly string[] = []): Set<string> {
  return new Set(headers.map((header) => header.toLowerCase()));
}

function dashed(header: string): string {
  return header.toLowerCase().replaceAll('_', '-');
}

function copy(from: HeaderList, to: HeaderList, wanted: ReadonlySet<string>): void {
  for (const [header, value] of from.entries()) {
    if (wanted.has(header.toLowerCase())) to.append(new HeaderName(header).with(value));
  }
}
