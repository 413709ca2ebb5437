import { COMPARE, has, type PluginDifference } from './difference.ts';

export const TRANSFORM: readonly PluginDifference[] = [
  {
    plugins: ['proxy-rewrite'],
    touches: (conf) => /\$[a-z{]/.test(String(conf.uri ?? '')) || conf.use_real_request_uri_unsafe === true,
    severity: 'note',
    problem: 'proxy-rewrite escapes what it takes from the client, and refuses a path with dot segments.',
    fix: COMPARE,
  },
  {
    plugins: ['proxy-rewrite'],
    touches: ({ headers }) => /"(host|x-real-ip)":/i.test(JSON.stringify(headers ?? {})),
    severity: 'warning',
    problem: "proxy-rewrite's `headers` can set `Host` and `X-Real-IP`. APISIX ignores those two.",
    fix: 'Remove them, unless the upstream should get those values.',
  },
  {
    plugins: ['proxy-rewrite'],
    touches: ({ uri }) => /\$\{?(request_uri|args)\b/.test(String(uri)),
    severity: 'note',
    problem:
      'With `$request_uri` or `$args` in the new path, proxy-rewrite sends the query once, and encodes nothing twice.',
    fix: COMPARE,
  },
  {
    plugins: ['redirect'],
    touches: (conf) => String(conf.uri).includes('$') || has(conf, 'regex_uri') || conf.encode_uri === true,
    severity: 'note',
    problem:
      'redirect always percent-encodes what it takes from the path, and with `encode_uri` encodes the query too.',
    fix: COMPARE,
  },
  {
    plugins: ['response-rewrite'],
    touches: (conf) => has(conf, 'filters'),
    severity: 'note',
    problem:
      'response-rewrite also filters a body in deflate, brotli or zstd, and passes one in an unknown encoding on unchanged, where APISIX sends an empty body.',
    fix: 'Nothing, unless a filter must never be skipped.',
  },
  {
    plugins: ['echo'],
    severity: 'note',
    problem: 'echo decompresses a compressed body, and asks the upstream for the whole body instead of a range.',
    fix: 'Nothing, unless clients ask these routes for ranges.',
  },
  {
    plugins: ['gzip'],
    severity: 'note',
    problem: 'gzip compresses any status with a body, not only 200, 403 and 404, and heeds `no-transform`.',
    fix: 'Nothing, for clients that keep to their Accept-Encoding.',
  },
  {
    plugins: ['gzip'],
    touches: ({ vary }) => vary !== true,
    severity: 'note',
    problem: 'gzip also compresses the response to a request that has `Via`, as those from a CDN do.',
    fix: 'Behind a cache, set `vary: true`.',
  },
  {
    plugins: ['grpc-web'],
    severity: 'note',
    problem:
      "grpc-web always sends the status at the end of the body, and keeps a service that the route's path names.",
    fix: 'Try one call that succeeds and one that fails.',
  },
  {
    plugins: ['mocking'],
    touches: ({ content_type }) => /xml/.test(String(content_type)),
    severity: 'note',
    problem: "mocking keeps the element of an XML object's only member, which APISIX leaves out.",
    fix: COMPARE,
  },
];
