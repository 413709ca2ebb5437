// The known differences of the Admin API. `when` gets the input, with each side's answer and message.
import { ABSENT } from '../harness/verdicts.js';

const isEmpty = (value) => ['[]', '{}'].includes(JSON.stringify(value));
const MASK = /^(\*{8}|\[("\*{8}",?)*\])$/;
const UNUSABLE = 'It refuses a value that APISIX stores but cannot use';

/** gw refuses what APISIX accepts, with this complaint. `subjects` and `fields` narrow it where the complaint does not. */
const refused = (complaint, subjects = /./, fields = /./, phrase = UNUSABLE) => ({
  phrase,
  field: 'answer',
  apisix: 'accepted',
  gw: 400,
  when: ({ name, gw }) => {
    const [, field = '', rest = ''] = /`([^`]+)` (.*)/s.exec(gw.message) ?? [];
    return subjects.test(name) && fields.test(field) && complaint.test(rest);
  },
});

/** Only for these values of the field, so that a limit which refuses a usable value would show. */
const refusedValue = (isUnusable, ...narrowing) => {
  const known = refused(...narrowing);
  return { ...known, when: (input) => isUnusable(input.value) && known.when(input) };
};
const isNoName = (value) => typeof value === 'string' && !/^[\w$-]+$/.test(value);
const isNoUrl = (value) => typeof value === 'string' && !value.startsWith('http://');
const CONDITION = /(vars|filter|case|match|_expr)(\[\d+\])*$/;

export const knownInAdmin = [
  {
    phrase: 'It takes some objects that APISIX refuses',
    field: 'answer',
    apisix: (status) => status === 400 || status === 500,
    gw: 'accepted',
    when: ({ isSafeOnEtcd }) => isSafeOnEtcd,
  },
  { phrase: 'gets 400 from the Admin API, not 500', field: 'answer', apisix: 500, gw: 400 },
  { phrase: 'An empty `[]` in place of `{}`', field: /^stored\./, apisix: isEmpty, gw: isEmpty },
  {
    phrase: 'refused as a whole body',
    field: 'answer',
    apisix: 'accepted',
    gw: 400,
    when: ({ conf }) => Array.isArray(conf) && isEmpty(conf),
  },
  { phrase: 'A private key reads as', field: /^stored\.(keys|(.+\.)?client_key)$/, apisix: () => true, gw: MASK },
  {
    phrase: "A proto's content is not parsed",
    field: 'answer',
    apisix: /^(400|500)$/,
    gw: 'accepted',
    when: ({ name, field }) => name === 'admin/proto' && field === 'content',
  },
  {
    phrase: "A warning, and the route's connections are closed",
    field: 'answer',
    apisix: 400,
    gw: 'accepted',
    when: ({ conf, gw }) => conf.protocol && gw.warnings.some((warning) => warning.includes('xRPC')),
  },

  refused(/a \( is never closed/),
  refused(
    /^(needs a (number|list)|must be (\[variable|a list of conditions)|has the unknown operator|cannot be used: "nowhere")/,
    /./,
    CONDITION,
  ),
  refusedValue(isNoName, /^must be (a valid (header|cookie) name|usable in a header name)/),
  refusedValue(isNoUrl, /^must be a URL/),
  refusedValue((value) => !/^127\.0\.0\.1$/.test(value), /^must be a name or an IP address/),
  refusedValue((value) => !/^[\d.]+:\d+$/.test(value), /^must be HOST:PORT/),
  refusedValue(
    (value) => value === '',
    /^must not be empty/,
    /./,
    /\b(host|path|name|key|client_id|accesskey|secretkey|aws_region|service|uris\[0\])$/,
  ),
  refused(/^must be at most 599/, /./, /(code|status)$/),
  refused(/^must be at least 200/, /mocking/, /response_status$/),
  refused(/^must be at (least 1|most 65535)\b/, /./, /\bport$/),
  refusedValue((value) => value < 0, /^must be (at least [01]|greater than 0)\b/),
  refusedValue(
    (value) => value === 0,
    /^must be (at least 1|greater than 0)\b/,
    /opentelemetry|openid-connect|syslog|limit-conn/,
    /(timeout|_size|_interval|expires_in|drop_limit|key_ttl)$/,
  ),
  refused(/^must be at most (3600|3600000|86400)\b/, /./, /(timeout|delay|duration)$/),
  refused(/^must be at most 1\b/, /opentelemetry/, /fraction$/),
  refused(/^must be at most 1024/, /request-id/, /length$/),
  refused(/^must be at least -1/, /limit-count/, /sync_interval$/),
  refused(/^must have at most 4096/, /route/, /^uris/),
  refusedValue((value) => !/^[\d$]/.test(value), /or use a \$variable/, /limit-(conn|count)/),
  refused(/^must (be|decode to) 32 bytes/, /jwe-decrypt/),
  refused(/^must be (printable )?ASCII/, /openid-connect/, /(realm|cookie_(domain|path))$/),
  refused(/^must be a name without spaces/, /datadog/, /namespace$/),
  refused(/^must be characters other than spaces/, /request-id/, /char_set$/),
  refused(/^must be like `return function/, /request-id/, /pre_function$/),
  refused(/^must have one key for each/, /ssl/),
  refused(/^needs `sock_type: tcp`/, /syslog/),
  refused(/a \$ starts no group/, /response-rewrite/),
  refused(/^must not be empty/, /multi-auth|workflow/, /(auth_plugins\[\d\]|actions)$/),
  // APISIX takes a reference for any text, but outside plugins resolves only certificates and their keys.
  refusedValue((value) => /^\$env:/.test(value), /^must /, /^admin\/\w+$/, /^(?!.*(certs?|keys|client_key|\bca)\b)/),
  // APISIX's schemas leave these unchecked.
  refused(/^is required/, /stream\/limit-conn/, /\.redis_\w+$/),
  refused(/^must be true or false/, /request-id/, /request-id\.disable$/),
  refused(
    /^must be (an? |true or false|one of|at )/,
    /stream\/limit-conn/,
    /(allow_degradation|policy|rejected_code)$/,
  ),
  refused(/^must be (an object|true or false)/, /openid-connect/, /session_contents/),
  refused(/^must be true or false/, /syslog|tcp-logger/, /ssl_verify$/),
  refused(/^must be a string/, /credential\/jwt-auth/, /public_key$/),
  refused(/^must (be a string or a number|be an object|not be empty)/, /echo|-rewrite/, /headers\.(X-One|set$)/),
  refused(/^is not a known field/, /traffic-split/, /match\[0\]/, 'a `match` takes only `vars`'),
];

const status = (phrase, apisix, gw, call) => ({
  phrase,
  field: 'status',
  apisix,
  gw,
  when: ({ method, path }) => call.test(`${method} ${path}`),
});
const isWrite = ({ method }) => method !== 'GET';
const MORE = 'a wrong path gets 400 or 404';

export const knownInCalls = [
  {
    phrase: 'The reply to a write has `createdIndex`',
    field: /^body\.(created|modified)Index$/,
    apisix: ABSENT,
    gw: 'number',
    when: isWrite,
  },
  {
    phrase: 'secrets as they were sent',
    field: 'body.value.plugins.key-auth.key',
    apisix: /=$/,
    gw: /^gwcmp-/,
    when: isWrite,
  },
  { phrase: 'A private key reads as', field: 'body.value.key', apisix: /^[\w+/=]+$/, gw: MASK },
  { phrase: 'replies may have `warnings`', field: 'body.warnings', apisix: ABSENT, gw: Array.isArray },
  { phrase: 'Validation messages are its own', field: 'isExplained', apisix: false, gw: true },
  {
    phrase: 'A list takes `page_size` without `page`',
    field: /^body\.(list|total)$/,
    apisix: () => true,
    gw: () => true,
    when: ({ path }) => /label=gwcmp(&page_size=10|:a)$/.test(path),
  },
  status('It refuses a `page` or a `filter` that it cannot use', 200, 400, /page=x|filter=desc/),
  {
    ...status('An upstream that a stream route names cannot be deleted', 200, 400, /^DELETE upstreams/),
    when: ({ why }) => /used by stream route/.test(why[1]),
  },
  status('A consumer with no credentials has an empty list', 404, 200, /^GET consumers\/[\w-]+\/credentials$/),
  status('`HEAD` works as `GET`', 404, 200, /^HEAD /),
  { ...status('`null` at a sub-path removes the field', 400, 200, /./), when: ({ value }) => value === null },
  status('PUT works on a sub-path', 400, 200, /^PATCH .*graphql_cost_decorations.*\/desc$/),
  status("a secret's id may be in the body", 500, /^(201|400)$/, /^PUT secrets\/vault$/),
  status(MORE, /^(404|405|500)$/, /^(400|404)$/, /^GET (|plugins|plugins\/reload)$/),
];
