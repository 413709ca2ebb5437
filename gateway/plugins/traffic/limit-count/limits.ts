import { type Counters, inField, invalid, type PluginSetup, type Quota, type RequestContext } from '../../api.ts';
import { compileKey, scopeOf } from '../limiter.ts';
import { redisTarget } from '../redis-target.ts';
import type { Conf } from './schema.ts';

/** One quota of an instance. */
export interface Limit {
  readonly counters: Counters;
  readonly headerPrefix: string | undefined;
  /** Nothing means that it does not apply to the request. */
  keyOf(context: RequestContext): string | undefined;
  /** Nothing means that a variable did not give a usable number. */
  quotaOf(context: RequestContext): Quota | undefined;
}

type Amounts = Pick<Conf, 'count' | 'time_window'>;

export function compileLimits(conf: Conf, setup: PluginSetup): Limit[] {
  const scope = conf.group === undefined ? scopeOf(conf, setup) : `group ${conf.group}`;
  const redis = redisTarget(conf);
  const countersFor = ({ time_window }: Amounts, index: number): Counters =>
    setup.state.counters(`limit-count ${scope} ${conf.window_type} ${time_window} ${index}`, redis);
  const sliding = conf.window_type === 'sliding';

  if (!conf.rules) {
    const quotaOf = compileQuota(conf, sliding, setup);
    return [{ counters: countersFor(conf, 0), headerPrefix: undefined, keyOf: compileKey(conf, setup), quotaOf }];
  }
  return conf.rules.map((rule, index) => {
    const key = setup.template(rule.key);
    if (key.constant !== undefined) setup.warn(['rules', index, 'key'], 'has no $variable, so the rule never applies');
    return {
      counters: countersFor(rule, index),
      headerPrefix: rule.header_prefix ?? String(index + 1),
      keyOf: key.renderIfResolved,
      quotaOf: inField(['rules', index], () => compileQuota(rule, sliding, setup)),
    };
  });
}

function compileQuota(amounts: Amounts, sliding: boolean, setup: PluginSetup): Limit['quotaOf'] {
  const count = setup.template(String(amounts.count));
  const seconds = setup.template(String(amounts.time_window));
  for (const [field, { constant }] of Object.entries({ count, time_window: seconds })) {
    if (constant !== undefined && !isPositiveInteger(constant)) {
      throw invalid([field], 'must be a whole number above 0, or use a $variable');
    }
  }
  const quota = (limit: string, window: string): Quota | undefined =>
    isPositiveInteger(limit) && isPositiveInteger(window)
      ? { limit: Number(limit), windowMs: Number(window) * 1000, sliding }
      : undefined;
  const fixed = quota(count.constant ?? '', seconds.constant ?? '');
  return (context) => fixed ?? quota(count.render(context), seconds.render(context));
}

function isPositiveInteger(text: string): boolean {
  return Number.isSafeInteger(Number(text)) && Number(text) > 0;
}
