import { type JsonObject, valueAt } from '../../json.ts';
import { COMPARE, has, type PluginDifference } from './difference.ts';

const LIMITERS = ['limit-count', 'limit-req', 'limit-conn'];
const isOnRedis = ({ policy }: JsonObject): boolean => String(policy).startsWith('redis');

function isEmptySplit(rule: unknown): boolean {
  const [match, upstreams] = [valueAt(rule, ['match']), valueAt(rule, ['weighted_upstreams'])];
  const hasNoWeight = Array.isArray(upstreams) && upstreams.every((each) => valueAt(each, ['weight']) === 0);
  return hasNoWeight || (Array.isArray(match) && match.length === 0);
}

export const TRAFFIC: readonly PluginDifference[] = [
  {
    plugins: LIMITERS,
    touches: isOnRedis,
    severity: 'warning',
    problem:
      'gw keeps its own counters in Redis. Quotas start afresh, and while both serve, a client has one with each.',
    fix: 'Keep the overlap short, or switch where a long window ends.',
  },
  {
    plugins: ['limit-count'],
    touches: (conf) => !isOnRedis(conf) && Number(conf.time_window) >= 600,
    severity: 'note',
    problem: 'Long quotas that are counted in memory start afresh on gw, as after a restart of APISIX.',
    fix: 'If that matters, switch where a window ends.',
  },
  {
    plugins: LIMITERS,
    touches: ({ redis_role }) => redis_role === 'slave',
    severity: 'warning',
    problem: "The limiters use Redis's master, even with `redis_role: slave`.",
    fix: 'Make sure that gw can reach the master.',
  },
  {
    plugins: ['limit-conn'],
    touches: isOnRedis,
    severity: 'note',
    problem:
      "limit-conn keeps a request's slot in Redis for as long as the request runs, and frees a dead gateway's within 20 s, even if `key_ttl` is longer.",
    fix: 'Nothing, unless you rely on long requests losing their slot.',
  },
  {
    plugins: ['limit-count'],
    touches: (conf) => has(conf, 'rules') || [conf.count, conf.time_window].some((each) => typeof each === 'string'),
    severity: 'note',
    problem:
      'limit-count does not count a refused request, and keeps separate counters for each rule and each length of window.',
    fix: 'Check the quotas that variables change.',
  },
  {
    plugins: ['proxy-cache'],
    severity: 'warning',
    problem: 'The cache starts empty. It keeps routes and credentials apart, and a hit still passes every limiter.',
    fix: 'Move traffic gradually, so that the upstreams can carry the misses. See docs/caching.md.',
  },
  {
    plugins: ['proxy-control'],
    touches: ({ request_buffering }) => request_buffering !== false,
    severity: 'warning',
    problem: 'proxy-control holds a request body in memory, up to 16 MiB, where nginx writes it to a file.',
    fix: 'For larger uploads, set `request_buffering: false`.',
  },
  {
    plugins: ['traffic-split'],
    touches: (conf) =>
      ['checks', 'retries'].some((field) => has(conf, `rules.*.weighted_upstreams.*.upstream.${field}`)),
    severity: 'note',
    problem:
      '`checks` and `retries` take effect in an upstream that is written in traffic-split. APISIX ignores them there.',
    fix: 'Remove them, if they should not.',
  },
  {
    plugins: ['traffic-split'],
    touches: ({ rules }) => Array.isArray(rules) && rules.some(isEmptySplit),
    severity: 'warning',
    problem:
      "A traffic-split rule whose weights are all 0 uses the route's upstream, and an empty `match` always holds.",
    fix: 'Remove the rule, or give it the weights and conditions that you mean.',
  },
  {
    plugins: ['api-breaker'],
    severity: 'note',
    problem:
      'api-breaker keeps separate counts for each object that has it, and counts no response that arrives while it is open.',
    fix: 'Check that the thresholds still suit each route.',
  },
  {
    plugins: ['proxy-mirror'],
    severity: 'note',
    problem: "proxy-mirror's copies carry X-Gw-Call-Depth, and are dropped when the mirror falls behind.",
    fix: 'Do not count on the mirror to see every request.',
  },
  {
    plugins: ['public-api'],
    touches: ({ uri }) => uri === '/apisix/batch-requests',
    severity: 'note',
    problem: 'A batch of `batch-requests` cannot contain another batch, or change the forwarding headers.',
    fix: 'Nothing, unless your clients do either.',
  },
  {
    plugins: ['pipeline-request'],
    severity: 'note',
    problem: 'pipeline-request stops at a 3xx, 4xx or 5xx, and returns that response.',
    fix: COMPARE,
  },
  {
    plugins: ['aws-lambda'],
    touches: (conf) => has(conf, 'authorization.iam'),
    severity: 'note',
    problem: "aws-lambda with `iam` always signs, in place of the client's Authorization.",
    fix: 'Remove `iam` if the clients sign for themselves.',
  },
  {
    plugins: ['aws-lambda', 'azure-functions'],
    severity: 'note',
    problem:
      'A cloud function gets its path percent-encoded, and `function_uri` keeps its query and gains no final slash.',
    fix: 'Call each function once through gw.',
  },
];
