import { definePlugin, type Outcome, type Quota, type QuotaVerdict, type RequestContext } from '../../api.ts';
import { compileVerdicts } from '../limiter.ts';
import { compileLimits } from './limits.ts';
import { type QuotaReporter, quotaReporter } from './quota-headers.ts';
import { metadataSchema, schema } from './schema.ts';

const STORE_FAILED = { status: 500, body: { error_msg: 'failed to limit count' } };

export const limitCount = definePlugin({
  name: 'limit-count',
  priority: 1002,
  category: 'traffic',
  description:
    'Admits a number of requests in each time window and refuses the rest. The counters belong to the object ' +
    "that has the plugin. So the routes of a service share that service's counters, and the members of a " +
    "consumer group share the group's. Changing the plugin's settings resets its counters. With the policy " +
    '`local`, restarting the gateway resets them too.',
  example: { count: 100, time_window: 60, rejected_code: 429 },
  dryRun: { unless: 'its quota is used up' },
  schema,
  metadataSchema,

  compile(conf, setup) {
    const { refusal, cannotCount } = compileVerdicts('limit-count', conf, setup);
    const limits = compileLimits(conf, setup).map((limit) => ({
      ...limit,
      report: conf.show_limit_quota_header ? quotaReporter(limit.headerPrefix, setup.metadata) : undefined,
    }));

    function admits(context: RequestContext, quota: Quota, verdict: QuotaVerdict, report?: QuotaReporter): boolean {
      report?.(context, quota, verdict);
      return verdict.allowed;
    }

    function enforce(context: RequestContext, from: number): Outcome | Promise<Outcome> {
      let applied = from > 0;
      for (let index = from; index < limits.length; index++) {
        const { keyOf, quotaOf, counters, report } = limits[index] as (typeof limits)[number];
        const key = keyOf(context);
        if (key === undefined) continue;
        const quota = quotaOf(context);
        if (!quota) return cannotCount('count or time_window did not come out as a whole number above 0');
        applied = true;
        const verdict = counters.take(key, quota);
        if (verdict instanceof Promise) {
          return verdict.then(
            (late) => (admits(context, quota, late, report) ? enforce(context, index + 1) : refusal),
            (error: unknown) => cannotCount(error) && STORE_FAILED,
          );
        }
        if (!admits(context, quota, verdict, report)) return refusal;
      }
      return applied ? undefined : cannotCount("no rule's key has a value");
    }

    return { access: (context) => enforce(context, 0) };
  },
});
