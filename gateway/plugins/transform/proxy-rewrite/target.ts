import {
  type Captures,
  compileRegex,
  encodeArgument,
  encodeIllegal,
  encodePath,
  hasDotSegment,
  inField,
  invalid,
  type PluginSetup,
  type RequestContext,
  type Template,
  tidyPath,
} from '../../api.ts';

export interface TargetConf {
  readonly uri?: string;
  readonly regex_uri?: readonly string[];
  readonly use_real_request_uri_unsafe: boolean;
}

export interface Target {
  /** Encoded, and with any query that the rule adds. */
  readonly uri: string;
  /** Whether `uri` was made from the client's query too, which then must not be added again. */
  readonly includesQuery: boolean;
  readonly captures?: Captures;
}

/** These hold text that is still percent-encoded. */
const ENCODED_VARIABLES = new Set(['request_uri', 'real_request_uri', 'args', 'query_string', 'is_args']);
const QUERY_VARIABLES = new Set(['request_uri', 'real_request_uri', 'args', 'query_string']);

/** Escapes only what would end a request's target. */
const encodeBreaks = (uri: string): string => uri.replace(/[\x00-\x20\x7f#]/g, encodePath);

/** Compiles what gives a request its upstream URI. */
export function compileTarget(conf: TargetConf, setup: PluginSetup): (context: RequestContext) => Target {
  const raw = conf.use_real_request_uri_unsafe;
  const rewrites = compileRewrites(conf.regex_uri ?? [], setup);
  if (conf.uri !== undefined) {
    const template = setup.template(conf.uri);
    const includesQuery = usesQuery(template);
    return (context) => ({ uri: expand(template, context, undefined, raw), includesQuery });
  }

  const encode = raw ? encodeBreaks : encodePath;
  return (context) => {
    const subject = raw ? rawUri(context) : context.path;
    for (const { regex, replacement, includesQuery } of rewrites) {
      const captures = regex.exec(subject);
      if (!captures) continue;
      // Only the matched part is replaced.
      const before = encode(subject.slice(0, captures.index));
      const middle = expand(replacement, context, captures, raw);
      const after = subject.slice(captures.index + captures[0].length);
      const uri = before + middle + (!raw && middle.includes('?') ? encodeArgument(after) : encode(after));
      return { uri, includesQuery: raw || includesQuery, captures };
    }
    return { uri: raw ? encode(subject) : tidyPath(context.upstreamPath), includesQuery: raw };
  };
}

function compileRewrites(pairs: readonly string[], setup: PluginSetup) {
  if (pairs.length % 2 === 1) throw invalid(['regex_uri'], 'must hold pairs: a pattern, then its replacement');
  return Array.from({ length: pairs.length / 2 }, (_, pair) => {
    const [pattern = '', written = ''] = pairs.slice(pair * 2);
    const text = written.replaceAll('$$', () => '\\$');
    if (/(?<!\\)\$(?![\w{])/.test(text)) {
      throw invalid(
        ['regex_uri', pair * 2 + 1],
        'has a $ that starts no group or variable; write $$ for a dollar sign',
      );
    }
    const regex = inField(['regex_uri', pair * 2], () => compileRegex(pattern));
    const replacement = setup.template(text);
    return { regex, replacement, includesQuery: usesQuery(replacement) };
  });
}

function usesQuery({ parts }: Template): boolean {
  return parts.some((part) => typeof part !== 'string' && QUERY_VARIABLES.has(part.name));
}

/** The path as sent, unless `isNormalised`, with the query as it is now: another plugin may have taken a key out of it. */
function rawUri({ requestUri, query, path: decoded }: RequestContext, isNormalised = false): string {
  const sent = requestUri.replace(/\?.*/s, '');
  const path = !isNormalised ? sent : hasDotSegment(sent) ? encodePath(decoded) : tidyPath(sent);
  return query === '' ? path : `${path}?${query}`;
}

/** What comes from the client is escaped for its place, so that it cannot start a query or add an argument. */
function expand({ parts }: Template, context: RequestContext, captures: Captures | undefined, raw: boolean): string {
  const encode = raw ? encodeBreaks : encodeIllegal;
  let uri = '';
  for (const part of parts) {
    if (typeof part === 'string') {
      uri += encode(part);
      continue;
    }
    const isWholeUri = part.name === 'request_uri' || part.name === 'real_request_uri';
    const value = isWholeUri
      ? rawUri(context, !raw && part.name === 'request_uri')
      : (part.read(context, captures) ?? '');
    if (raw || ENCODED_VARIABLES.has(part.name)) uri += encode(value);
    else uri += uri.includes('?') ? encodeArgument(value) : encodePath(value);
  }
  return uri;
}
