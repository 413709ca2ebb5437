import { valueAt } from '../../../src/json.ts';
import {
  type Captures,
  compileRegex,
  definePlugin,
  encodeArgument,
  encodeIllegal,
  encodePath,
  inField,
  invalid,
  type PluginSetup,
  type Reply,
  type RequestContext,
  type Template,
} from '../api.ts';
import { onlyWhile } from '../field-conditions.ts';
import { replyStatus } from '../field-schemas.ts';
import { withEscapedPath } from './escaped-path.ts';

const redirectTo = (status: number, location: string): Reply => ({ status, headers: { Location: location } });

export const redirect = definePlugin({
  name: 'redirect',
  priority: 900,
  category: 'transform',
  description:
    'Answers with a redirect. `$uri` and the groups of `regex_uri` are always percent-encoded, so that a path cannot ' +
    'add a query or lead to another site.',
  example: { uri: 'https://new.example$request_uri', ret_code: 301 },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      uri: {
        type: 'string',
        minLength: 1,
        maxLength: 4096,
        description: 'The URL or path to redirect to. It may use variables.',
      },
      regex_uri: {
        type: 'array',
        items: { type: 'string' },
        minItems: 2,
        maxItems: 2,
        description: 'A pattern for the path, and what replaces the match. Other paths go on to the upstream.',
      },
      http_to_https: {
        type: 'boolean',
        description:
          'Send plain requests to HTTPS: 301 for GET and HEAD, else 308. The port is `plugin_attr.redirect.https_port` in `config.yaml`, else the TLS port if it is a fixed one, else 443.',
      },
      ret_code: {
        ...replyStatus,
        default: 302,
        description: 'The status, for `uri` and `regex_uri`.',
      },
      encode_uri: { type: 'boolean', default: false, description: 'Percent-encode whatever else a URI may not hold.' },
      append_query_string: { type: 'boolean', default: false, description: "Add the request's query." },
    },
    allOf: [
      ...['uri', 'regex_uri'].map((field) =>
        onlyWhile(field, 'set', ['ret_code', 'encode_uri', 'append_query_string']),
      ),
    ],
    oneOf: [{ required: ['uri'] }, { required: ['regex_uri'] }, { required: ['http_to_https'] }],
  },
  declares: {
    attributeSchema: { type: 'object', properties: { https_port: { type: 'integer', minimum: 1, maximum: 65535 } } },
    gatewaySettings: (attributes) => ({ httpsPort: valueAt(attributes, ['https_port']) as number | undefined }),
    mayAnswer: true,
  },

  compile(conf, setup) {
    if (conf.http_to_https) {
      if (conf.append_query_string)
        throw invalid(['append_query_string'], 'cannot go with `http_to_https`, which keeps the query');
      return { rewrite: toHttps(setup) };
    }
    const locationOf = compileLocation(conf, setup);
    return {
      rewrite(context) {
        const found = locationOf(context);
        if (found === undefined) return undefined;
        const location = conf.encode_uri ? withEscapedPath(found.split('#').map(encodeIllegal).join('#')) : found;
        return redirectTo(conf.ret_code, conf.append_query_string ? withQuery(location, context.query) : location);
      },
    };
  },
});

function toHttps({ httpsPort }: PluginSetup): (context: RequestContext) => Reply | undefined {
  const port = httpsPort === 443 ? '' : `:${httpsPort}`;
  return ({ peer, headers, method, host, requestUri }) => {
    // The header is the gateway's own, unless a trusted proxy sent it.
    if ((headers.get('x-forwarded-proto') ?? peer.scheme) === 'https') return undefined;
    return redirectTo(method === 'GET' || method === 'HEAD' ? 301 : 308, `https://${host}${port}${requestUri}`);
  };
}

function compileLocation(
  { uri, regex_uri }: { readonly uri?: string; readonly regex_uri?: readonly string[] },
  setup: PluginSetup,
): (context: RequestContext) => string | undefined {
  if (uri !== undefined) {
    // Here alone, APISIX keeps the backslash of \$.
    const template = setup.template(uri.replaceAll('\\$', '\\\\$'));
    return (context) => onThisSite(expand(template, context), uri);
  }
  if (!regex_uri) return () => undefined;
  const [pattern = '', replacement = ''] = regex_uri;
  const regex = inField(['regex_uri', 0], () => compileRegex(pattern));
  const template = setup.template(replacement.replaceAll('$$', () => '\\$'));
  return (context) => {
    const { path } = context;
    const match = regex.exec(path);
    if (!match) return undefined;
    const [before, after] = [path.slice(0, match.index), path.slice(match.index + match[0].length)];
    const location = encodePath(before) + expand(template, context, match) + encodePath(after);
    return onThisSite(location, replacement);
  };
}

function expand({ parts }: Template, context: RequestContext, captures?: Captures): string {
  let location = '';
  for (const part of parts) {
    if (typeof part === 'string') location += part;
    else if (part.name === 'request_uri') location += context.requestUri;
    else {
      const value = part.read(context, captures) ?? '';
      const isFromPath = /^(\d+|uri|document_uri)$/.test(part.name);
      location += isFromPath ? (location.includes('?') ? encodeArgument : encodePath)(value) : value;
    }
  }
  return location;
}

/** A browser reads //name and /\name as another site, which only the rule itself may ask for. */
function onThisSite(location: string, written: string): string {
  return written.startsWith('//') ? location : location.replace(/^\/[/\\\t]+/, '/');
}

function withQuery(location: string, query: string): string {
  if (query === '') return location;
  const [target = '', ...fragment] = location.split('#');
  return [`${target}${target.includes('?') ? '&' : '?'}${query}`, ...fragment].join('#');
}
