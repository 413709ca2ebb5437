import { definePlugin, inField, invalid, type PluginSetup, type RequestContext, type Slot } from '../api.ts';
import { compileKey, compileVerdicts, holdFor, keyFields, limiterFields, redisSecrets, scopeOf } from './limiter.ts';
import { redisRequirements } from './redis-fields.ts';
import { redisTarget } from './redis-target.ts';

const amounts = {
  conn: {
    type: ['integer', 'string'],
    minimum: 1,
    description: 'How many may be in flight. A string may use variables.',
  },
  burst: {
    type: ['integer', 'string'],
    minimum: 0,
    description: 'How many more are delayed, not refused. A string may use variables.',
  },
} as const;

export const limitConn = definePlugin({
  name: 'limit-conn',
  priority: 1003,
  category: 'traffic',
  description:
    'Limits the requests that are in flight at once. A slot comes back however its request ends, and when its worker ' +
    'dies. Counters belong to the object that has the plugin, as with `limit-count`.',
  example: { conn: 10, burst: 5, default_conn_delay: 0.1 },
  dryRun: { unless: 'too many requests are in flight' },
  schema: {
    type: 'object',
    properties: {
      ...amounts,
      default_conn_delay: {
        type: 'number',
        exclusiveMinimum: 0,
        description: 'Seconds of delay for each request beyond `conn`, this one included.',
      },
      only_use_default_delay: {
        type: 'boolean',
        default: false,
        description: 'Delay each by just that, however many there are.',
      },
      rules: {
        type: 'array',
        minItems: 1,
        description:
          'Several limits instead. A request must pass each whose key has a value, and gets 500 if none has.',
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
          'In Redis, a slot is renewed while its request lives. That of a process that was killed is free after 20 seconds, or after this many if they are fewer.',
      },
      ...keyFields,
      ...limiterFields,
    },
    required: ['default_conn_delay'],
    oneOf: [{ required: ['conn', 'burst'] }, { required: ['rules'] }],
    allOf: redisRequirements,
    encrypt_fields: redisSecrets,
  },

  compile(conf, setup) {
    const { refusal, cannotCount } = compileVerdicts('limit-conn', conf, setup);
    const [scope, redis] = [scopeOf(conf, setup), redisTarget(conf)];
    const limits = (conf.rules ?? [conf]).map((rule, index) =>
      inField(conf.rules ? ['rules', index] : [], () => ({
        counters: setup.state.counters(`limit-conn ${scope} ${index}`, redis),
        keyOf: conf.rules ? setup.template(rule.key).renderIfResolved : compileKey(conf, setup),
        connOf: compileAmount('conn', rule.conn, 1, setup),
        burstOf: compileAmount('burst', rule.burst, 0, setup),
      })),
    );

    return {
      async access(context) {
        let isCounted = false;
        for (const { counters, keyOf, connOf, burstOf } of limits) {
          const key = keyOf(context);
          if (key === undefined) continue;
          const [conn, burst] = [connOf(context), burstOf(context)];
          if (conn === undefined || burst === undefined)
            return cannotCount('conn or burst did not come out as a whole number');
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
          const beyond = Math.min(slot.place - conn, conf.only_use_default_delay ? 1 : burst);
          if (beyond > 0) await holdFor(beyond * conf.default_conn_delay * 1000);
        }
        return isCounted ? undefined : cannotCount("no rule's key has a value");
      },
    };
  },
});

/** The result gives nothing where a variable does not give a usable number. */
function compileAmount(field: string, written: string | number | undefined, least: number, setup: PluginSetup) {
  const parse = (text: string): number | undefined =>
    /^\d{1,15}$/.test(text) && Number(text) >= least ? Number(text) : undefined;
  const { constant, render } = setup.template(String(written));
  if (constant !== undefined && parse(constant) === undefined)
    throw invalid([field], `must be a whole number from ${least}, or use a $variable`);
  return (context: RequestContext) => parse(constant ?? render(context));
}
