import { definePlugin, type Outcome } from '../api.ts';
import { compileKey, compileVerdicts, holdFor, keyFields, limiterFields, redisSecrets, scopeOf } from './limiter.ts';
import { redisRequirements } from './redis-fields.ts';
import { redisTarget } from './redis-target.ts';

export const limitReq = definePlugin({
  name: 'limit-req',
  priority: 1001,
  category: 'traffic',
  description:
    'Spaces requests evenly, as a leaky bucket does. A request that comes too early is delayed. Once `burst` ' +
    'requests are waiting, further ones are refused. Counters belong to the object that has the plugin, as ' +
    'with `limit-count`.',
  example: { rate: 10, burst: 20, key: 'remote_addr', rejected_code: 429 },
  dryRun: { unless: 'requests are coming too fast' },
  schema: {
    type: 'object',
    properties: {
      rate: { type: 'number', exclusiveMinimum: 0, description: 'Requests a second.' },
      burst: {
        type: 'number',
        minimum: 0,
        description: 'How many requests beyond that rate are accepted, and delayed, before further ones are refused.',
      },
      nodelay: { type: 'boolean', default: false, description: 'Let the requests of the burst through without delay.' },
      ...keyFields,
      key: { type: 'string', description: keyFields.key.description },
      ...limiterFields,
    },
    required: ['rate', 'burst', 'key'],
    allOf: redisRequirements,
    encrypt_fields: redisSecrets,
  },

  compile(conf, setup) {
    const { refusal, cannotCount } = compileVerdicts('limit-req', conf, setup);
    const counters = setup.state.counters(`limit-req ${scopeOf(conf, setup)}`, redisTarget(conf));
    const keyOf = compileKey(conf, setup);
    const pace = { intervalMs: 1000 / conf.rate, burst: conf.burst };
    const obey = (waitMs: number | undefined): Outcome | Promise<Outcome> =>
      waitMs === undefined ? refusal : holdFor(conf.nodelay ? 0 : waitMs);
    return {
      access(context) {
        const waitMs = counters.pace(keyOf(context), pace);
        return waitMs instanceof Promise ? waitMs.then(obey, cannotCount) : obey(waitMs);
      },
    };
  },
});
