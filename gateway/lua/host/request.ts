import { Role } from '../../http/header-roles.ts';
import { HEADER_NAME } from '../../http/headers.ts';
import { encodeIllegal, encodePath } from '../../http/uri.ts';
import { MAX_LUA_BODY_BYTES } from '../request.ts';
import type { Host, Scope } from '../scope.ts';
import { asNumber, asText, type LuaValue } from '../values.ts';
import { decodeArguments, encodeArguments } from './codecs.ts';
import { headerTable, writeHeader } from './headers.ts';

function changeHeader({ context }: Scope, name: LuaValue, values: LuaValue, mode: 'set' | 'add'): void {
  const { key, role } = writeHeader(context.headers, name, values, mode);
  // The gateway writes these two itself.
  if (role === Role.host) context.upstreamHost = context.headers.get(key);
  if (role === Role.realIp) context.upstreamRealIp = context.headers.get(key);
}

/** In the log phase, the context has the body as it is masked. */
function bodyOf({ request, phase }: Scope): Buffer | undefined {
  return phase === 'log' && request.body ? (request.context.keptBody ?? request.body) : request.body;
}

export const requestFunctions: Host = {
  request_headers: ({ context }) => headerTable(context.headers),
  request_header({ context }, name) {
    const key = asText(name, "a header's name").toLowerCase();
    return context.headers.getAll(key)[0] ?? context.headers.getAll(key.replaceAll('_', '-'))[0];
  },
  set_request_header: (scope, name, values) => changeHeader(scope, name, values, 'set'),
  add_request_header: (scope, name, values) => changeHeader(scope, name, values, 'add'),

  set_method({ context }, method) {
    if (typeof method !== 'string' || !HEADER_NAME.test(method))
      throw new Error('the method must be one such as ngx.HTTP_POST');
    context.method = method;
  },
  set_uri({ context }, uri, jump) {
    if (jump) throw new Error('ngx.req.set_uri with jump is not available in gw');
    const path = asText(uri, 'the URI');
    if (!path.startsWith('/')) throw new Error('the URI must start with /');
    context.path = path;
    context.upstreamPath = encodePath(path);
  },
  uri_args: ({ context }) => decodeArguments(context.query),
  set_uri_args({ context }, args) {
    context.query = typeof args === 'object' ? encodeArguments(args) : encodeIllegal(asText(args, 'the arguments'));
  },

  /** Rejects if the body is over `limit`. */
  read_body(scope, limit) {
    const { request } = scope;
    if (request.body && !scope.isRequestPhase) return true;
    scope.mustWait('reading the body');
    const most = Math.min(MAX_LUA_BODY_BYTES, asNumber(limit ?? MAX_LUA_BODY_BYTES, 'the size'));
    return request.context.readBody(most).then((body) => {
      if (!body) throw new Error(`the request's body is greater than the maximum size ${most} allowed`);
      request.body = body;
      return true;
    });
  },
  body_data: (scope) => bodyOf(scope)?.toString('latin1') || undefined,
  post_args(scope) {
    const body = bodyOf(scope);
    if (!body) throw new Error('no request body found; call ngx.req.read_body() first');
    return decodeArguments(body.toString('latin1'));
  },
  set_body({ request, phase, isRequestPhase }, data) {
    if (!isRequestPhase) throw new Error(`the request has already been sent in the ${phase} phase`);
    request.body = Buffer.from(asText(data, 'the body'), 'latin1');
    request.context.setBody(request.body);
  },
};
