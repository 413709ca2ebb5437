// Explains each recorded request under the serving rules and under proposed ones, and compares the two.

import type { ExplainedPlugin, ExplainedUpstream, Explanation } from '../../../src/insight/explanation.ts';
import { percentOf } from '../../../src/insight/explanation-text.ts';
import type { Difference, ReplayedRequest, ReplayReport, ReplayRequest } from '../../../src/insight/replay.ts';
import { hasMaskedValues, type TappedRequest } from '../../../src/insight/tap.ts';
import { canonicalJson, valueAt } from '../../../src/json.ts';
import { InvalidValue } from '../../../src/schema/problems.ts';
import { withDefaults } from '../../../src/schema/validate.ts';
import { inSlices, runInSlices } from '../../base/time-slices.ts';
import type { Context } from '../../pipeline/context.ts';
import type { Author } from '../../rules/compile-scope.ts';
import type { Rules } from '../../rules/rules.ts';
import { Trial } from '../../rules/trial.ts';
import { hasReferences } from '../../rules/withheld-references.ts';
import { identifyAsRecorded } from '../explain/dry-run.ts';
import { dryRunRequest, type Stage } from '../explain/explain.ts';
import { blindChoices, blindConditions, watchBlindReads, withOtherCredentials } from './blind-spots.ts';
import { asViewersSee, compileProposal } from './proposal.ts';

interface Run {
  readonly explanation: Explanation;
  /** The plugins that are not disabled, each with its effective settings. */
  readonly chain: readonly (ExplainedPlugin & { readonly settings: string; readonly authenticates: boolean })[];
  readonly blindSpots: readonly string[];
  /** The process was overloaded, and refused the request before it looked at any rule. */
  readonly wasShed: boolean;
  /** The plugins that read something unrecorded, and what. The recording's word was taken for what they did. */
  readonly blindPlugins: ReadonlyMap<string, string>;
}

/** One of the two sets of rules. */
interface Side extends Stage {
  readonly trial: Trial;
}

export async function replay(
  stage: Stage,
  request: ReplayRequest,
  author: Author,
  followsFile: boolean,
): Promise<ReplayReport> {
  const trial = new Trial(stage.rules, author);
  try {
    return await replayOn({ ...stage, trial }, request, followsFile);
  } finally {
    trial.close();
  }
}

async function replayOn(
  side: Side,
  { requests, rules, prune }: ReplayRequest,
  followsFile: boolean,
): Promise<ReplayReport> {
  const { rules: live, trial } = side;
  const proposal = await compileProposal(live, trial, rules, { prune: prune ?? followsFile, inFileOrder: followsFile });
  const present = isViewers(side) ? await runInSlices(asViewersSee(live, trial)) : live;
  const sides = [
    { ...side, rules: present },
    { ...side, rules: proposal.rules },
  ] as const;
  const rekeyed = await runInSlices(withOtherCredentials(present, proposal.rules));
  const affected: ReplayedRequest[] = [];
  for await (const [index, request] of inSlices(requests)) {
    const { differences, undecided } = await judge(request, ...sides, rekeyed);
    const { time, method, host, uri, consumer } = request;
    if (differences.length + undecided.length > 0)
      affected.push({ index, time, method, host, uri, consumer, differences, undecided });
  }
  return {
    total: requests.length,
    changed: affected.filter(({ differences }) => differences.length > 0).length,
    undecided: affected.filter(({ undecided }) => undecided.length > 0).length,
    kept: proposal.kept,
    requests: affected,
  };
}

async function judge(
  request: TappedRequest,
  serving: Side,
  proposed: Side,
  rekeyed: ReadonlySet<string>,
): Promise<Pick<ReplayedRequest, 'differences' | 'undecided'>> {
  try {
    const [before, after] = [await run(serving, request), await run(proposed, request)];
    if (before.wasShed || after.wasShed)
      return { differences: [], undecided: ['it was not replayed, as the gateway is overloaded; try again later'] };
    const open = [...undecidedCredentials(request, before, after, rekeyed), ...undecidedPlugins(before, after)];
    return {
      differences: compare(before, after).filter(({ what }) => what !== 'outcome' || open.length === 0),
      undecided: [...new Set([...open, ...before.blindSpots, ...after.blindSpots])],
    };
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    return { differences: [], undecided: [`it cannot be replayed as it is recorded: ${error.message}`] };
  }
}

function isViewers({ trial }: Side): boolean {
  return trial.environment.onTrialFor === 'viewer';
}

async function run(side: Side, request: TappedRequest): Promise<Run> {
  const { rules, proxy, ports, trial } = side;
  const { method, scheme, host, uri, headers, client, port, ended_by } = request;
  const blindSpots = new Set<string>();
  const noteSpots = (spots: readonly string[]): void => {
    for (const spot of spots) blindSpots.add(spot);
  };
  let matched: Context | undefined;
  const blindReads: string[] = [];
  const blindPlugins = new Map<string, string>();
  const explanation = await dryRunRequest(
    { rules, proxy, ports: { ...ports, [scheme]: port } },
    trial,
    { method, url: host === '' ? uri : `${scheme}://${host}${uri}`, headers, client },
    {
      identify: hasMaskedValues(request) ? identifyAsRecorded(rules, request) : undefined,
      onUnrun: (what) => noteSpots([what]),
      onMatch(context, route) {
        matched = context;
        noteSpots(blindConditions(rules, request, context, route));
        watchBlindReads(context, request, (what) => blindReads.push(what));
      },
      async around(plugin, step) {
        const readsBefore = blindReads.length;
        const reply = await step();
        const read = blindReads[readsBefore];
        if (read === undefined) return reply;
        blindPlugins.set(plugin, read);
        return ended_by === plugin ? { status: request.status } : undefined;
      },
    },
  );
  const chain = explanation.plugins
    .filter(({ result }) => result !== 'disabled')
    .map((plugin) => ({
      ...plugin,
      settings: settingsOf(plugin, rules),
      authenticates: rules.environment.registry.plugins.get(plugin.name)?.credential !== undefined,
    }));
  if (matched) noteSpots(blindChoices(rules, request, matched, explanation.plugins));
  for (const { name, source, result } of isViewers(side) ? chain : []) {
    if (result === 'assumed' && hasReferences(valueAt(rules.catalog.at(source)?.value, ['plugins', name])))
      blindPlugins.set(name, "a reference, which a viewer's key does not resolve");
  }
  const wasShed = !matched && explanation.outcome.status === 503;
  return { explanation, chain, blindSpots: [...blindSpots], wasShed, blindPlugins };
}

function settingsOf({ name, source }: ExplainedPlugin, { catalog, environment }: Rules): string {
  const written = valueAt(catalog.at(source)?.value, ['plugins', name]);
  const schema = environment.registry.plugins.get(name)?.schema;
  try {
    return canonicalJson(schema ? withDefaults(schema, written) : written);
  } catch {
    return canonicalJson(written);
  }
}

function undecidedCredentials(request: TappedRequest, before: Run, after: Run, rekeyed: ReadonlySet<string>): string[] {
  if (!hasMaskedValues(request)) return [];
  const { consumer } = request;
  const isRekeyed = consumer === undefined ? rekeyed.size > 0 : rekeyed.has(consumer);
  return after.chain
    .filter(({ authenticates }) => authenticates)
    .flatMap(({ name, settings }) => {
      if (!before.chain.some((plugin) => plugin.name === name && plugin.settings === settings))
        return [`whether ${name} accepts its credential, which is masked`];
      return isRekeyed
        ? [`whether its masked credential is still valid: ${consumer ?? 'some consumer'}'s credentials change`]
        : [];
    });
}

function undecidedPlugins(before: Run, after: Run): string[] {
  return after.chain
    .filter(
      ({ name, settings }) =>
        after.blindPlugins.has(name) && !before.chain.some((old) => old.name === name && old.settings === settings),
    )
    .map(({ name }) => `what ${name} does, since it reads ${after.blindPlugins.get(name)}`);
}

function compare(before: Run, after: Run): Difference[] {
  const hasOtherSettings = ({ name, settings }: Run['chain'][number]): boolean => {
    const namesakes = before.chain.filter((plugin) => plugin.name === name);
    return namesakes.length > 0 && namesakes.every((plugin) => plugin.settings !== settings);
  };
  const isProxied = [before, after].every(({ explanation }) => explanation.outcome.kind === 'proxied');
  const describers: Record<Difference['what'], (run: Run) => string> = {
    route: ({ explanation }) => explanation.route?.id ?? 'none',
    chain: ({ chain }) =>
      chain.map((plugin) => plugin.name + (hasOtherSettings(plugin) ? ' (other settings)' : '')).join(', ') || 'none',
    upstream: ({ explanation }) => describeUpstreams(explanation),
    sent: ({ explanation }) => (isProxied ? describeSent(explanation) : ''),
    outcome: ({ explanation: { outcome } }) =>
      outcome.kind === 'proxied' ? 'proxied' : `${outcome.status ?? 'answered'} by ${outcome.plugin ?? 'the gateway'}`,
  };
  return Object.entries(describers)
    .map(([what, describe]) => ({ what, before: describe(before), after: describe(after) }) as Difference)
    .filter((difference) => difference.before !== difference.after);
}

function describeUpstreams({ upstream, split }: Explanation): string {
  if (!split) return upstream ? describeUpstream(upstream) : 'none';
  const shares = split.map(
    (share) => `${share.upstream ? describeUpstream(share.upstream) : 'none'} for ${percentOf(share, split)}`,
  );
  return shares.sort().join('; ');
}

function describeSent({ upstream, split }: Explanation): string {
  const upstreams = split?.map((share) => share.upstream) ?? [upstream];
  const forms = upstreams.flatMap((each) => (each ? `${each.method} ${each.host}${each.uri}` : []));
  return [...new Set(forms)].sort().join(' or ');
}

/** As configured: what a name resolves to is known only on the side that serves. */
function describeUpstream({ configured, scheme, type }: ExplainedUpstream): string {
  return `${configured.join(', ')}${scheme === 'http' ? '' : ` over ${scheme}`}${type === 'roundrobin' ? '' : ` by ${type}`}`;
}
