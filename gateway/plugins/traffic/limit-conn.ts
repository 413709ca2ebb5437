import type { CommonSetup, VariableCompiler } from '../../sdk/stream-plugin.ts';
import {
  definePlugin,
  inField,
  invalid,
  type Outcome,
  type RequestContext,
  type Slot,
  type WithDefaults,
} from '../api.ts';
import { onlyWhile } from '../field-conditions.ts';
import { compileKey, compileVerdicts, holdFor, keyFields, limiterFields, redisSecrets, scopeOf } from './limiter.ts';
import { REDIS_POLICIES, redisRequirements } from './redis-fields.ts';
import { redisTarget } from './redis-target.ts';

const amounts = {
  conn: {
    type: ['integer', 'string'],
    minimum: 1,
    description: 'How many requests may be in flight. A string may use variables.',
  },
  burst: {
    type: ['integer', 'string'],
    minimum: 0,
    description: 'How many more than `conn` are delayed instead of refused. A string may use variables.',
  },
} as const;

export const limitConnSchema = {
  type: 'object',
  properties: {
    ...amounts,
    default_conn_delay: {
      type: 'number',
      exclusiveMinimum: 0,
      description:
        'Seconds that the first `conn` requests of the burst wait. The next `conn` wait twice as long, and so on.',
    },
    only_use_default_delay: {
      type: 'boolean',
      default: false,
      description: 'Has no effect, as in APISIX: the delay never adapts to how long requests take.',
    },
    rules: {
      type: 'array',
      minItems: 1,
      description:
        'Several limits, instead of `conn` and `burst`. A limit applies if the variables in its key and numbers ' +
        'have values. A request must pass every limit that applies, and gets 500 if none does.',
      items: {
        type: 'object',
        properties: { ...amounts, key: { type: 'string', description: 'Text with `$variables` in it.' } },
        required: ['conn', 'burst', 'key'],
      },
    },
    key_ttl: {
      type: 'integer',
      minimum: 1,
      default: 3600,
      description:
        'With Redis: if a gateway is killed, its requests stop counting after this many seconds, or after 20 if ' +
        'that is sooner. A request that is still running keeps counting.',
    },
    ...keyFields,
    ...limiterFields,
  },
  required: ['default_conn_delay'],
  oneOf: [{ required: ['conn', 'burst'] }, { required: ['rules'] }],
  allOf: [...redisRequirements, onlyWhile('policy', REDIS_POLICIES, ['key_ttl'])],
  encrypt_fields: redisSecrets,
} as const;

export const limitConn = definePlugin({
  name: 'limit-conn',
  priority: 1003,
  category: 'traffic',
  description:
    'Limits how many requests are in flight at once. A request stops counting when it ends for any reason, or ' +
    'when its worker dies. Counters belong to the object that has the plugin, as with `limit-count`.',
  example: { conn: 10, burst: 5, default_conn_delay: 0.1 },
  dryRun: { unless: 'too many requests are in flight' },
  schema: limitConnSchema,
  compile: (conf, setup) => ({
    access: compileConnectionLimit(conf, setup, {
      namespace: 'limit-conn',
      delays: (place, conn) => Math.floor((place - 1) / conn),
    }),
  }),
});

/** A request, or a stream session. */
type Limited = Pick<RequestContext, 'peer' | 'onEnd' | 'ended'>;

interface LimitKind {
  /** Limits in another namespace count apart, whatever their owner and settings. */
  readonly namespace: string;
  /** How many times `default_conn_delay` is waited in the slot with this number. */
  delays(place: number, conn: number): number;
}

export function compileConnectionLimit<Context extends Limited>(
  conf: WithDefaults<typeof limitConnSchema>,
  setup: CommonSetup & VariableCompiler<Context>,
  { namespace, delays }: LimitKind,
): (context: Context) => Promise<Outcome> {
  const { refusal, cannotCount } = compileVerdicts('limit-conn', conf, setup);
  const [scope, redis] = [scopeOf(conf, setup), redisTarget(conf)];
  const limits = (conf.rules ?? [conf]).map((rule, index) =>
    inField(conf.rules ? ['rules', index] : [], () => ({
      counters: setup.state.counters(`${namespace} ${scope} ${index}`, redis),
      keyOf: conf.rules ? setup.template(rule.key).renderIfResolved : compileKey(conf, setup),
      connOf: compileAmount('conn', rule.conn, 1, setup),
      burstOf: compileAmount('burst', rule.burst, 0, setup),
    })),
  );

  return async (context) => {
    let isCounted = false;
    for (const { counters, keyOf, connOf, burstOf } of limits) {
      const key = keyOf(context);
      if (key === undefined) continue;
      const [conn, burst] = [connOf(context), burstOf(context)];
      if (conn === undefined || burst === undefined) {
        if (conf.rules) continue;
        return cannotCount('conn or burst did not come out as a whole number');
      }
      let slot: Slot | undefined;
      try {
        slot = await counters.occupy(key, conn + burst, conf.key_ttl * 1000);
      } catch (error) {
        return cannotCount(error);
      }
      if (!slot) return refusal;
      context.onEnd(slot.release);
      if (context.ended) return undefined;
      isCounted = true;
      const times = delays(slot.place, conn);
      if (times > 0) await holdFor(times * conf.default_conn_delay * 1000);
    }
    return isCounted ? undefined : cannotCount("no rule's key and numbers have values");
  };
}

/** The result gives nothing where a variable does not give a usable number. */
function compileAmount<Context>(
  field: string,
  written: string | number | undefined,
  least: number,
  setup: VariableCompiler<Context>,
) {
  const parse = (text: string): number | undefined =>
    text.trim() !== '' && Number.isSafeInteger(Number(text)) && Number(text) >= least ? Number(text) : undefined;
  const { constant, render } = setup.template(String(written));
  if (constant !== undefined && parse(constant) === undefined)
    throw invalid([field], `must be a whole number from ${least}, or use a $variable`);
  return (context: Context) => parse(constant ?? render(context));
}
