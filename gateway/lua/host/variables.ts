import { toBytes } from '../../http/bytes.ts';
import { HeaderName } from '../../http/headers.ts';
import { encodeIllegal } from '../../http/uri.ts';
import { bodyVariable, isBodyLoaded, isBodyOver, loadBody } from '../../pipeline/body-variables.ts';
import type { RequestContext } from '../../sdk/request-context.ts';
import { requestVariable, type Variable } from '../../sdk/variables.ts';
import type { Host } from '../scope.ts';
import { asText } from '../values.ts';

const MAX_CACHED = 1024;
const readers = new Map<string, Variable | undefined>();

function readerOf(name: string): Variable | undefined {
  if (readers.size >= MAX_CACHED) readers.clear();
  if (!readers.has(name)) readers.set(name, requestVariable(name));
  return readers.get(name);
}

function setQuery(context: RequestContext, query: string): void {
  context.query = encodeIllegal(query);
}

const WRITERS: ReadonlyMap<string, (context: RequestContext, value: string) => void> = new Map([
  ['args', setQuery],
  ['query_string', setQuery],
  [
    'upstream_host',
    (context, host) => {
      if (!/^[\w.:[\]-]+$/.test(host)) throw new Error(`${JSON.stringify(host)} is not a host`);
      context.upstreamHost = host;
    },
  ],
  [
    'upstream_uri',
    (context, uri) => {
      if (!uri.startsWith('/')) throw new Error('upstream_uri must start with /');
      const [path = '', query = ''] = uri.split(/\?(.*)/s);
      context.upstreamPath = encodeIllegal(path);
      setQuery(context, query);
    },
  ],
]);

export const variableFunctions: Host = {
  variable(scope, key) {
    const { context } = scope;
    const name = asText(key, "a variable's name");
    const read = readerOf(name);
    if (read) return read(context);
    const fromBody = bodyVariable(name, false, scope.state.services.bodyLimits);
    if (!fromBody) return context.variables.get(name);
    if (!scope.isRequestPhase || isBodyLoaded(context, fromBody.limit, fromBody.sources)) {
      // Padding must not get a body past a guard that reads it.
      if (scope.isRequestPhase && isBodyOver(context, fromBody.limit))
        throw new Error(`${name} cannot be read: the body is over ${fromBody.limit} bytes`);
      return fromBody.read(context);
    }
    // A wait cannot raise an error, so Lua asks again.
    return loadBody(context, fromBody.limit, fromBody.sources).then(() => true);
  },
  /** nginx leaves `$arg_…` encoded, and APISIX's `ctx.var` does not. */
  raw_argument({ context }, name) {
    const start = `${String(name)}=`.toLowerCase();
    return context.query
      .split('&')
      .find((pair) => pair.toLowerCase().startsWith(start))
      ?.slice(start.length);
  },
  set_variable({ context }, key, value) {
    const name = asText(key, "a variable's name");
    const text = value === undefined ? undefined : typeof value === 'boolean' ? String(value) : asText(value, name);
    const write = WRITERS.get(name);
    if (write) return write(context, text ?? '');
    // Later plugins must see the value. Without one it only clears a cache in APISIX, which gw does not have.
    if (name.startsWith('http_')) {
      if (text === undefined || text === readerOf(name)?.(context)) return undefined;
      return context.headers.set(new HeaderName(name.slice('http_'.length).replaceAll('_', '-')).with(text));
    }
    if ((readerOf(name) && name !== 'request_type') || name.startsWith('upstream_'))
      throw new Error(`setting the variable ${name} is not available in gw`);
    if (text === undefined) context.variables.delete(name);
    else context.variables.set(name, text);
    return undefined;
  },
  /** Returns the id for its handler. */
  register_variable({ state }, name) {
    const key = toBytes(asText(name, "a variable's name"));
    const id = state.variables.get(key) ?? state.newHandlerId();
    state.variables.set(key, id);
    return id;
  },
};
