import { errorCode } from '../../../src/errors.ts';
import { HeaderList } from '../../http/headers.ts';
import { reasonPhrase } from '../../http/reply.ts';
import { encodeIllegal } from '../../http/uri.ts';
import { callHeaders, isNestedTooDeeply } from '../../sdk/call-depth.ts';
import { MAX_LUA_BODY_BYTES } from '../request.ts';
import type { Host } from '../scope.ts';
import { asList, asNumber, asTable, asText, failed, type LuaTable } from '../values.ts';
import { encodeArguments } from './codecs.ts';
import { headerTable, writeHeader } from './headers.ts';

const DEFAULT_TIMEOUT_MS = 60_000;
/** lua-resty-http's words, which scripts compare with. */
const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'connection refused',
  ETIMEDOUT: 'timeout',
  ECONNRESET: 'connection reset by peer',
  UND_ERR_SOCKET: 'closed',
};

function urlOf(address: string, { path, query }: LuaTable): URL | undefined {
  const encoded = encodeIllegal(address);
  if (!/^https?:\/\//i.test(encoded) || !URL.canParse(encoded)) return undefined;
  const given = new URL(encoded);
  const ownPath = path === undefined ? undefined : encodeIllegal(asText(path, 'the path'));
  const url = ownPath === undefined ? given : new URL(`${given.origin}/${ownPath.replace(/^\//, '')}`);
  if (query === undefined) url.search ||= given.search;
  else url.search = typeof query === 'object' ? encodeArguments(query) : encodeIllegal(asText(query, 'the query'));
  return url;
}

export const httpFunctions: Host = {
  http_request(scope, address, given, timeoutMs) {
    scope.mustWait('resty.http');
    const options = asTable(given, 'the parameters');
    const url = urlOf(asText(address, 'the URI'), options);
    if (!url) return failed(`bad uri: ${String(address)}`);
    const context = scope.optionalRequest?.context;
    if (context && isNestedTooDeeply(context)) return failed('calls are nested too deeply');
    const headers = new HeaderList();
    for (const [name, values] of Object.entries(asTable(options.headers, 'the headers')))
      writeHeader(headers, name, values, 'set');
    if (context) headers.overrideWith(callHeaders(context));
    const parts = asList(options.body).map((part) => asText(part, 'the body'));

    return scope.state.services.outbound
      .request({
        url,
        method: asText(options.method ?? 'GET', 'the method').toUpperCase(),
        host: headers.get('host'),
        headers,
        body: parts.length > 0 ? Buffer.from(parts.join(''), 'latin1') : undefined,
        timeoutMs: Math.ceil(asNumber(timeoutMs ?? 0, 'the timeout')) || DEFAULT_TIMEOUT_MS,
        verify: options.ssl_verify !== false,
        idleMs: options.keepalive === false ? 0 : undefined,
        maxResponseBytes: MAX_LUA_BODY_BYTES,
        heldBy: context,
      })
      .then(
        ({ status, headers, body }) => ({
          status,
          reason: reasonPhrase(status),
          headers: headerTable(headers),
          body: body.toString('latin1'),
        }),
        (error: Error) => {
          const cause = CAUSES[errorCode(error) ?? errorCode(error.cause) ?? ''];
          return cause === undefined ? Promise.reject(error) : failed(cause);
        },
      );
  },
};
