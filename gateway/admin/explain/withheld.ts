// An explanation shows what plugins make of a request, and so it can show what their references stand for.
import type { ExplainedPlugin, ExplainedUpstream, Explanation } from '../../../src/insight/explanation.ts';
import { mapStrings, valueAt } from '../../../src/json.ts';
import { isSecretReference, MASK } from '../../../src/resources/secrets.ts';
import { isOwn } from '../../lua/own-plugin.ts';
import { declaredDryRun } from '../../pipeline/instance.ts';
import type { Rules } from '../../rules/rules.ts';

/**
 * For a viewer. It goes by which plugins have references, and does not search for their values:
 * a mask that appears when a request holds the right guess would give a secret away too.
 */
export function withoutResolvedValues(explanation: Explanation, rules: Rules): Explanation {
  const { plugins, upstream, split, outcome, depends_on } = explanation;
  const holders = plugins.filter((plugin) => plugin.result !== 'not reached' && mayShowReference(plugin, rules));
  if (holders.length === 0) return explanation;
  const isHolder = (name: string | undefined): boolean => holders.some((holder) => holder.name === name);
  const holding = holders.flatMap(({ name }) => rules.environment.registry.plugins.get(name) ?? []);
  // gw cannot tell what the operator's own plugins do when they are run.
  const isSteered = holding.some(
    (plugin) => plugin.declares?.steers || (isOwn(plugin) && declaredDryRun(plugin) !== undefined),
  );
  const picksUpstream = holding.some(({ declares }) => declares?.steers === 'upstream');
  const masked = (shown: ExplainedUpstream | null): ExplainedUpstream | null =>
    shown && isSteered
      ? { ...shown, uri: MASK, host: MASK, ...(picksUpstream && { configured: [MASK], nodes: [] }) }
      : shown;
  return {
    ...explanation,
    plugins: plugins.map((plugin) => (holders.includes(plugin) ? { ...plugin, detail: undefined } : plugin)),
    upstream: masked(upstream),
    ...(split && { split: split.map((share) => ({ ...share, upstream: masked(share.upstream) })) }),
    outcome: isHolder(outcome.plugin)
      ? { ...outcome, detail: `${outcome.plugin} answers ${outcome.status ?? 'it'}` }
      : outcome,
    depends_on: depends_on.map((text) => {
      const [name] = text.split(' ', 1);
      return isHolder(name) ? `${name} was not run: it may end the request` : text;
    }),
  };
}

function mayShowReference({ name, source }: ExplainedPlugin, { catalog, environment }: Rules): boolean {
  const unexplained = environment.registry.plugins.get(name)?.declares?.unexplainedFields ?? [];
  let isFound = false;
  mapStrings(valueAt(catalog.at(source)?.value, ['plugins', name]), (text, [field]) => {
    isFound ||= isSecretReference(text) && !unexplained.some((each) => each === field);
  });
  return isFound;
}
