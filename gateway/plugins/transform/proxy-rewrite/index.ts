import { definePlugin, hasDotSegment, inField, type Reply } from '../../api.ts';
import { withEscapedPath } from '../escaped-path.ts';
import { compileHeaderActions, headerActionsSchema } from '../header-actions.ts';
import { compileTarget } from './target.ts';

// biome-ignore format: one line reads better
const METHODS = ['GET', 'POST', 'PUT', 'HEAD', 'DELETE', 'OPTIONS', 'MKCOL', 'COPY', 'MOVE', 'PROPFIND', 'LOCK', 'UNLOCK', 'PATCH', 'TRACE'] as const;
const HOST = /^([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?$/;
const FRAMING_HEADERS = ['connection', 'upgrade', 'content-length', 'transfer-encoding', 'keep-alive', 'te'];
const CLIMBS: Reply = { status: 400, body: { error_msg: '400 Bad Request: the rewritten path has a dot segment' } };

export const proxyRewrite = definePlugin({
  name: 'proxy-rewrite',
  priority: 1008,
  category: 'transform',
  description:
    "Changes the method, path, host and headers that the upstream gets. The client's query is kept. If the new " +
    "path has a query too, the client's comes after it. Values that are taken from the client's request are " +
    'escaped to suit the path, query or header that they go into. A request gets 400 if its new path would ' +
    'have a `.` or `..` segment.',
  example: { regex_uri: ['^/api/(.*)', '/$1'], headers: { set: { 'X-Client': '$remote_addr' } } },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      uri: {
        type: 'string',
        maxLength: 4096,
        pattern: '^/',
        expected: 'a path that starts with /',
        description: 'The new path. It may use `$variables`, and wins over `regex_uri`.',
      },
      regex_uri: {
        type: 'array',
        items: { type: 'string' },
        minItems: 2,
        description:
          'Pairs of a PCRE pattern and its replacement, with `$1` for a group. The first that matches is used.',
      },
      method: { type: 'string', enum: METHODS, description: 'The new method.' },
      host: {
        type: 'string',
        pattern: HOST.source,
        expected: 'a host name, with or without a port',
        description: "The new Host header. An upstream's `pass_host` of `node` or `rewrite` wins over it.",
      },
      headers: {
        ...headerActionsSchema,
        description:
          '`add`, `set` and `remove`, which run in that order, or simply the headers to set. ' +
          'Values may use `$variables` and the groups of `regex_uri`.',
      },
      use_real_request_uri_unsafe: {
        type: 'boolean',
        default: false,
        description:
          'Work on the URI as it was sent, query included, with no normalising and no check for dot segments.',
      },
    },
  },
  declares: { admitsAll: true, steers: 'target', unexplainedFields: ['headers'] },

  compile(conf, setup) {
    const { method, host, headers, use_real_request_uri_unsafe: unsafe } = conf;
    const targetOf = compileTarget(conf, setup);
    const editHeaders = headers && inField(['headers'], () => compileHeaderActions(headers, setup));
    const setNames = new Set(Object.keys({ ...headers, ...headers?.set }).map((name) => name.toLowerCase()));
    for (const name of FRAMING_HEADERS) {
      if (setNames.has(name))
        setup.warn(['headers'], `sets ${name}, which has no effect: the gateway writes it itself`);
    }

    return {
      rewrite(context) {
        const { uri, includesQuery, captures } = targetOf(context);
        const mark = uri.includes('?') ? uri.indexOf('?') : uri.length;
        const path = uri.startsWith('/') ? uri.slice(0, mark) : `/${uri.slice(0, mark)}`;
        if (!unsafe && hasDotSegment(path)) return CLIMBS;

        context.upstreamPath = unsafe ? path : withEscapedPath(path);
        if (host !== undefined) context.upstreamHost = host;
        if (editHeaders) {
          editHeaders(context.headers, context, captures);
          // These two are written afresh for each node, so what was set has to be passed on by name.
          const newHost = host === undefined && setNames.has('host') ? context.headers.get('host') : undefined;
          if (newHost !== undefined && HOST.test(newHost)) context.upstreamHost = newHost;
          if (setNames.has('x-real-ip')) context.upstreamRealIp = context.headers.get('x-real-ip');
        }
        const ownQuery = uri.slice(mark + 1);
        if (includesQuery) context.query = ownQuery;
        else if (ownQuery !== '') context.query = context.query === '' ? ownQuery : `${ownQuery}&${context.query}`;
        if (method !== undefined) context.method = method;
        return undefined;
      },
    };
  },
});
