import {
  type BodyFilter,
  definePlugin,
  errorReply,
  FRAMING_ROLES,
  type HeaderList,
  HeaderName,
  type Outcome,
  type RequestContext,
  type ResponseContext,
  toBytes,
} from '../../api.ts';
import { bodyLimit } from '../../field-schemas.ts';
import { SENT_ORIGIN } from '../../security/cors/index.ts';
import { methodPath } from './method-path.ts';
import { decodedSize, decodeText, trailersFrame } from './wire.ts';

const WEB_TYPE = /^application\/grpc-web(-text)?(\+proto)?(?=\s*(;|$))/;
const GRPC_TYPE = /^application\/grpc\s*([+;]|$)/i;
/** In a response that is all head, these belong to HTTP, and the rest are the call's trailers. */
const HTTP_HEADER = /^(content-|access-control-|(date|server|set-cookie|vary|grpc-(accept-)?encoding)$)/i;
const NO_STATUS = [
  ['grpc-status', '13'],
  ['grpc-message', 'the upstream ended the call without a status'],
] as const;

const CONTENT_TYPE = new HeaderName('Content-Type');
const ANY_ORIGIN = new HeaderName('Access-Control-Allow-Origin').with('*');
const ONLY_POST = new HeaderName('Access-Control-Allow-Methods').with('POST');
const EXPOSED = new HeaderName('Access-Control-Expose-Headers');
const STATUS_HEADERS = 'grpc-message,grpc-status';
/** The request's content type, once it has been translated. */
const CALL = Symbol('grpc-web');

export const grpcWeb = definePlugin({
  name: 'grpc-web',
  priority: 505,
  category: 'transform',
  description:
    "Lets browsers call a gRPC upstream by gRPC-Web, in its binary or its Base64 form. The upstream's `scheme` " +
    'must be `grpc` or `grpcs`. Responses are streamed, and their body ends with the gRPC trailers, even for ' +
    'an error that has no messages.\n\n' +
    'On a route such as `/grpc/web/*`, the upstream gets the part of the path that the `*` matched. If the ' +
    "route's prefix ends in a `package.Service`, the upstream gets that too. On a route without a `*`, it gets " +
    "the path's last two segments. A path that `proxy-rewrite` has set is sent unchanged.\n\n" +
    'Any origin is allowed, unless the route also has `cors`. Then `cors` decides, and `cors_allow_headers` is ' +
    "added to the headers that it allows. A route with authentication needs `cors`, because a browser's " +
    'preflight request carries no credentials.',
  example: { cors_allow_headers: 'content-type,x-grpc-web,x-user-agent,grpc-timeout' },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      cors_allow_headers: {
        type: 'string',
        default: 'content-type,x-grpc-web,x-user-agent',
        description: 'The headers that a page from another origin may send, separated by commas.',
      },
      max_req_body_size: bodyLimit("Bytes of a request's body, which is held in memory. A larger one gets 413."),
    },
  },

  compile({ cors_allow_headers, max_req_body_size: limit }) {
    const allowedHeaders = new HeaderName('Access-Control-Allow-Headers').with(toBytes(cors_allow_headers));
    return {
      access(context) {
        // A global rule has done it already.
        if (context.locals.has(CALL)) return undefined;
        if (context.method === 'OPTIONS') return { status: 204 };
        if (context.method !== 'POST') return { ...errorReply(405), headers: { Allow: 'POST, OPTIONS' } };
        const type = WEB_TYPE.exec(context.headers.get('content-type')?.toLowerCase() ?? '')?.[0];
        if (type) return translateRequest(context, type, limit);
        return errorReply(400, 'Content-Type must be application/grpc-web or application/grpc-web-text');
      },
      headerFilter({ method, locals, response: { headers } }) {
        const exposed = headers.get(EXPOSED.key);
        if (!exposed?.includes(STATUS_HEADERS))
          headers.set(EXPOSED.with(exposed ? `${exposed},${STATUS_HEADERS}` : STATUS_HEADERS));
        if (locals.has(SENT_ORIGIN)) {
          const allowed = method === 'OPTIONS' ? headers.get(allowedHeaders.key) : undefined;
          if (allowed !== undefined && allowed !== '*') headers.append(allowedHeaders);
          return;
        }
        if (headers.get(ANY_ORIGIN.key) === undefined) headers.set(ANY_ORIGIN);
        if (method === 'OPTIONS') for (const field of [ONLY_POST, allowedHeaders]) headers.set(field);
      },
      bodyFilter: translateResponse,
    };
  },
});

function isText(type: string): boolean {
  return type.includes('-text');
}

async function translateRequest(context: RequestContext, type: string, limit: number): Promise<Outcome> {
  const body = await context.readBody(limit);
  if (!body) return errorReply(413, `the body is over ${limit} bytes`);
  if (isText(type)) {
    context.hold(decodedSize(body));
    const decoded = await decodeText(body);
    if (!decoded) return errorReply(400, `the body of ${type} must be Base64`);
    context.setBody(decoded);
  }
  context.headers.set(CONTENT_TYPE.with('application/grpc'));
  context.upstreamPath = methodPath(context);
  context.query = '';
  context.locals.set(CALL, type);
  return undefined;
}

/** What is not gRPC, such as a 502, stays as it is: clients make a status of their own from HTTP's. */
function translateResponse({ locals, response: { headers } }: ResponseContext): BodyFilter | undefined {
  const type = locals.get(CALL) as string | undefined;
  if (!type || !GRPC_TYPE.test(headers.get('content-type') ?? '')) return undefined;
  headers.set(CONTENT_TYPE.with(type));
  const encode = (bytes: Buffer): Buffer | string => (isText(type) ? bytes.toString('base64') : bytes);
  const trailersInHead = trailersOf(headers)?.filter(([name]) => !HTTP_HEADER.test(name));
  // With the status in both places, the reference client reports a stream's error twice.
  for (const [name] of trailersInHead ?? []) if (/^grpc-/i.test(name)) headers.remove(name.toLowerCase());

  return async function* (chunks, response) {
    // The metadata must not wait for a stream's first message.
    response.sendHead();
    for await (const chunk of chunks) yield encode(chunk);
    const trailers = trailersOf(response.trailers) ?? trailersInHead ?? NO_STATUS;
    response.trailers = undefined;
    yield encode(trailersFrame(trailers));
  };
}

function trailersOf(fields: HeaderList | undefined): [string, string][] | undefined {
  return fields?.get('grpc-status') === undefined ? undefined : fields.entries(FRAMING_ROLES);
}
