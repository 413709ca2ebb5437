// What the limiters have in common.

import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../../src/errors.ts';
import { canonicalJson } from '../../../src/json.ts';
import { LONGEST_TIMER_MS } from '../../../src/longest-timer.ts';
import type { CommonSetup, VariableCompiler } from '../../sdk/stream-plugin.ts';
import type { Outcome, Reply, RequestContext, WithDefaults } from '../api.ts';
import { failedReply } from '../failed-reply.ts';
import { replyStatus } from '../field-schemas.ts';
import { redisFields } from './redis-fields.ts';

export const keyFields = {
  key_type: {
    type: 'string',
    enum: ['var', 'var_combination'],
    default: 'var',
    description: 'Whether `key` is one variable, or text with `$variables` in it.',
  },
  key: {
    type: 'string',
    default: 'remote_addr',
    description: "What requests are counted by. Where it has no value, the client's address is used.",
  },
} as const;

export const limiterFields = {
  rejected_code: { ...replyStatus, default: 503, description: 'The status of a refusal.' },
  rejected_msg: { type: 'string', minLength: 1, description: 'The `error_msg` of a refusal.' },
  allow_degradation: {
    type: 'boolean',
    default: false,
    description: 'Admit a request that cannot be counted, instead of answering 500.',
  },
  policy: {
    type: 'string',
    enum: ['local', 'redis', 'redis-cluster', 'redis-sentinel'],
    default: 'local',
    description: 'Where the counters are: on this machine, exact across its workers, or in Redis 5 or later.',
  },
  ...redisFields,
} as const;

export const redisSecrets = ['redis_password', 'sentinel_password'];

type LimiterConf = WithDefaults<{ type: 'object'; properties: typeof limiterFields }>;

/** Counters belong to the object and its settings: they survive any other edit, and start afresh with new settings. */
export function scopeOf(conf: object, { owner }: CommonSetup): string {
  return `${owner} ${hash('sha1', canonicalJson(conf))}`;
}

export function compileKey<Context extends Pick<RequestContext, 'peer'>>(
  { key_type, key }: { readonly key_type: string; readonly key: string },
  setup: VariableCompiler<Context>,
): (context: Context) => string {
  if (key_type === 'constant') return () => key;
  const read = key_type === 'var' ? setup.variable(key) : setup.template(key).renderIfResolved;
  return (context) => read(context)?.toString() ?? context.peer.remoteAddress;
}

interface CountedBy {
  readonly key?: string;
  readonly key_type?: string;
  readonly group?: string;
  readonly rules?: readonly { readonly key: string }[];
}

/** Who else spends a caller's limit; nothing if it is one consumer's own. A key's value may be a secret, so it is not named. */
function sharers({ key = '', key_type, group, rules }: CountedBy, owner: string): string | undefined {
  const keys = rules?.map((rule) => rule.key) ?? [key];
  if (owner.startsWith('consumers/') && group === undefined) return undefined;
  if (key_type === 'constant' && !rules) return 'all requests share it';
  if (keys.every((each) => /\bconsumer_name\b/.test(each))) return undefined;
  return `requests with the same ${keys.join(' or ')} share it`;
}

export function compileVerdicts(
  name: string,
  conf: Pick<LimiterConf, 'rejected_code' | 'rejected_msg' | 'allow_degradation' | 'redis_role'> & CountedBy,
  setup: CommonSetup,
): { readonly refusal: Reply; cannotCount(cause: unknown): Outcome } {
  if (conf.redis_role === 'slave') setup.warn(['redis_role'], 'is slave, but counting writes: gw uses the master');
  return {
    refusal: {
      status: conf.rejected_code,
      body: conf.rejected_msg && { error_msg: conf.rejected_msg },
      fault: { kind: 'quota', detail: sharers(conf, setup.owner) },
    },
    cannotCount(cause) {
      setup.log.error(`${name} cannot count a request`, { rule: setup.owner, cause: describeError(cause) });
      return conf.allow_degradation ? undefined : failedReply({ status: 500 }, `cannot count: ${describeError(cause)}`);
    },
  };
}

export function holdFor(ms: number): Promise<undefined> | undefined {
  return ms > 0 ? sleep(Math.min(ms, LONGEST_TIMER_MS), undefined, { ref: false }) : undefined;
}
