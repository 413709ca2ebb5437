// The known differences that the cases of several plugins meet, and short ways to declare others.
import { ABSENT } from '../harness/verdicts.js';

export { ABSENT };
export const ANY = () => true;

export const differs = (phrase, field, apisix, gw, when) => ({ phrase, field, apisix, gw, when });
export const statuses = (phrase, apisix, gw, when) => differs(phrase, 'status', apisix, gw, when);

/** Gives each of the requests these declarations. */
export const knowing = (known, requests) => requests.map((request) => ({ ...request, known: [known].flat() }));

/** A `when` for cases whose rules, as JSON, match. */
export const inRules = (pattern) => (input) => pattern.test(JSON.stringify(input.objects));
export const onPath = (pattern) => (input) => pattern.test(input.request.path ?? '/');

export const decoded = (text) => text.replace(/%([0-9A-F]{2})/gi, (_, hex) => String.fromCharCode(`0x${hex}`));
/** The two are one URI, where gw has escapes that APISIX lacks. */
export const isEncodedFormOf = (own, other) => decoded(own) === decoded(other);

const EMPTY = 'has no HTML page and no `Content-Type`';
const JSON_ERRORS = 'Its own errors are JSON';
const CALLS = "gw's own `User-Agent`, and the port in `Host`";
export const CHARSET = "does not inherit the upstream's charset";
const isOwn = ({ gw }) => gw.upstream.length === 0;

export const common = [
  differs(EMPTY, 'body', /^<html>.*<title>30\d/s, ''),
  differs(EMPTY, 'headers.content-type', /^text\/(html|plain)/, ABSENT, (seen) => isOwn(seen) && seen.gw.body === ''),
  differs(JSON_ERRORS, 'body', /^<html>.*<title>401 Authorization Required/s, { error_msg: '401 Unauthorized' }),
  differs(CHARSET, 'headers.content-type', 'text/plain', 'text/plain; charset=utf-8', ({ gw }) => gw.status === 302),
  // nginx has no page for a rare status.
  differs(JSON_ERRORS, 'body', '', /^\{"error_msg":"(418|599)/),
  differs(JSON_ERRORS, 'headers.content-type', ABSENT, 'application/json', ({ gw }) => [418, 599].includes(gw.status)),
  differs(
    JSON_ERRORS,
    'headers.content-type',
    /^text\/plain/,
    'application/json',
    (seen) => isOwn(seen) && typeof seen.apisix.body === 'object',
  ),
  differs(CALLS, /^service\.\d+\.headers\.user-agent$/, /^lua-resty-http/, /^gw\//),
  differs(CALLS, /^service\.\d+\.headers\.host$/, '127.0.0.1', /^127\.0\.0\.1:\d+$/),
  differs(
    'A path with dot segments goes upstream normalised',
    'upstream.0.url',
    /\/\.\.\//,
    (url) => !url.includes('..'),
  ),
];

export const LENIENT = 'Authentication also takes what the standards allow';
export const AS_SENT = 'leave the rest of the URI and the cookies as they were sent';
export const REPLACES = 'A header that a plugin sets before the upstream answers';

/** gw identifies a consumer where APISIX refuses the request, or takes it for the guest's. */
export const admits = (phrase = LENIENT) => [
  statuses(phrase, 401, 200),
  differs(phrase, /^upstream\.0\.headers\.x-consumer-(username|custom-id)$/, ANY, ANY, ({ apisix }) =>
    apisix.upstream[0].headers['x-consumer-username'].endsWith('guest'),
  ),
];

const sorted = (url) => decoded(url.replaceAll('+', ' ')).split(/[?&]/).sort().join();
export const queryAsSent = differs(AS_SENT, 'upstream.0.url', ANY, (own, other) => sorted(own) === sorted(other));

/** A list in one header means the same as several headers. */
export const joined = (field) => [field, (value) => [...new Set([value].flat())].join(', ')];
