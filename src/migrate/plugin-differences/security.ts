import { COMPARE, has, type PluginDifference } from './difference.ts';

export const SECURITY: readonly PluginDifference[] = [
  {
    plugins: ['openid-connect'],
    touches: ({ bearer_only }) => bearer_only !== true,
    severity: 'warning',
    problem: "gw cannot read APISIX's openid-connect cookies. Users log in again, and a login must end where it began.",
    fix: 'Move these routes all at once, or have the load balancer keep each client on one side.',
  },
  {
    plugins: ['openid-connect'],
    touches: (conf) => conf.accept_none_alg === true || has(conf, 'public_key') || conf.use_jwks === true,
    severity: 'note',
    problem: 'openid-connect takes no bearer token that is unsigned, or even a moment past its `exp`.',
    fix: 'Make sure that clients renew their tokens in time.',
  },
  {
    plugins: ['jwt-auth'],
    severity: 'note',
    problem: 'jwt-auth refuses a token that has `crit` in its header.',
    fix: 'Nothing, unless the issuer of your tokens sets that.',
  },
  {
    plugins: ['hmac-auth'],
    severity: 'note',
    problem:
      'hmac-auth refuses a signature that lists a header twice, lists one that the request lacks, or covers only the first value of a repeated header.',
    fix: 'Try each kind of client once.',
  },
  {
    plugins: ['jwe-decrypt'],
    severity: 'note',
    problem:
      "jwe-decrypt refuses a token with a shortened tag, and removes the client's own `forward_header` even when there is no token.",
    fix: 'Have clients send whole tags, and not set that header.',
  },
  {
    plugins: ['multi-auth'],
    severity: 'note',
    problem: "multi-auth sends each method's `WWW-Authenticate` with a refusal, and none with a success.",
    fix: 'Nothing, unless a client reads that header.',
  },
  {
    plugins: ['forward-auth'],
    touches: ({ allow_degradation }) => allow_degradation === true,
    severity: 'note',
    problem:
      "forward-auth degrades only when the service is down, not when the request itself could have broken the call. It then still removes the client's `upstream_headers`.",
    fix: 'Expect refusals for such requests.',
  },
  {
    plugins: ['forward-auth'],
    severity: 'note',
    problem: 'forward-auth sends `X-Forwarded-Uri` percent-encoded, and every value of a repeated header.',
    fix: 'Check that the service decodes the path before it compares it.',
  },
  {
    plugins: ['opa'],
    severity: 'note',
    problem: 'opa admits a request only for `allow: true`, where APISIX takes any value but false.',
    fix: 'Have the policy answer with a boolean.',
  },
  {
    plugins: ['opa'],
    touches: (conf) => [conf.with_route, conf.with_service, conf.with_consumer].includes(true),
    severity: 'warning',
    problem:
      'opa sends the route, service and consumer as they are stored, with private keys masked and without `auth_conf`.',
    fix: 'Check that the policy reads only fields that the Admin API shows.',
  },
  {
    plugins: ['acl'],
    touches: (conf) => has(conf, 'deny_labels'),
    severity: 'note',
    problem: 'acl refuses a caller if its value for a label in `deny_labels` cannot be read.',
    fix: 'Check that those labels are plain text or JSON lists.',
  },
  {
    plugins: ['attach-consumer-label'],
    severity: 'note',
    problem:
      "attach-consumer-label also removes the client's headers that are spelt with underscores for dashes, and the request's trailers.",
    fix: 'Nothing, unless the upstream reads request trailers.',
  },
  {
    plugins: ['real-ip'],
    touches: ({ source }) => source !== 'http_x_forwarded_for',
    severity: 'note',
    problem:
      'real-ip reads a list of addresses from any `source`, even over several header lines, where APISIX takes the proxy for the client.',
    fix: 'Nothing, if the source holds one address.',
  },
  {
    plugins: ['uri-blocker'],
    severity: 'note',
    problem:
      'uri-blocker also tries its rules on the path as it was sent and on the decoded query, so it may block more.',
    fix: COMPARE,
  },
  {
    plugins: ['ua-restriction'],
    touches: (conf) => has(conf, 'denylist'),
    severity: 'note',
    problem: 'ua-restriction refuses a request with several `User-Agent` headers if any of them is on the denylist.',
    fix: 'Nothing, for clients that send one.',
  },
  {
    plugins: ['referer-restriction'],
    severity: 'note',
    problem: 'referer-restriction reads the host as a browser does, in any case, and checks each of several headers.',
    fix: COMPARE,
  },
  {
    plugins: ['csrf'],
    touches: ({ expires }) => expires === 0,
    severity: 'note',
    problem: "With `expires: 0`, csrf's cookie lasts for the browser's session, where APISIX's has already expired.",
    fix: 'Set a number of seconds, if tokens should expire.',
  },
  {
    plugins: ['cors'],
    touches: (conf) =>
      /\/\s*(,|$)/.test(String(conf.allow_origins)) ||
      (has(conf, 'allow_origins_by_regex') && has(conf, 'allow_origins_by_metadata')),
    severity: 'warning',
    problem:
      "cors ignores a final slash in an origin, and tries the patterns as well as the metadata's lists, so it may allow origins that APISIX does not.",
    fix: 'Remove the origins and patterns that should not be allowed.',
  },
  {
    plugins: ['request-validation', 'oas-validator'],
    severity: 'note',
    problem: 'The validators pass a body on as it came, and refuse one that is ambiguous.',
    fix: 'See docs/validation.md.',
  },
  {
    plugins: ['request-validation'],
    touches: (conf) => /"default":/.test(JSON.stringify(conf)),
    severity: 'warning',
    problem: "request-validation does not fill in a schema's `default`.",
    fix: 'Have the upstream supply its own defaults.',
  },
  {
    plugins: ['request-validation'],
    severity: 'note',
    problem:
      'request-validation tells an empty list from an empty object, and words some of its reasons in its own way.',
    fix: COMPARE,
  },
];
