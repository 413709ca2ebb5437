// An explanation in words.

import { describeKey } from '../resources/keys.ts';
import { widthOf } from '../text/width.ts';
import { counted } from '../text/wording.ts';
import type { ExplainedNode, ExplainedPlugin, ExplainedShare, ExplainedUpstream, Explanation } from './explanation.ts';
import type { Failure } from './traffic.ts';

export type Section = readonly [label: string, lines: readonly string[], tone?: 'good' | 'warning' | 'bad'];

export function sectionsOf(explanation: Explanation): Section[] {
  const { request, route, near_misses, consumer, group, plugins, upstream, split, outcome, depends_on } = explanation;
  const routeFacts = route && [
    route.name && `"${route.name}"`,
    (route.host ?? '') + route.uri,
    route.service && `service ${route.service}`,
  ];
  const isReached = outcome.kind === 'proxied';
  const failure = explanation.recent_failure;
  const tone = isReached && !failure ? 'good' : (outcome.status ?? 0) >= 400 ? 'bad' : 'warning';
  return [
    ['Request', [`${request.method} ${request.host}${request.path} from ${request.client}`]],
    ['Route', [route ? `${route.id} (${routeFacts?.filter(Boolean).join(', ')})` : 'none']],
    ['Conditions', route?.vars ?? []],
    ['Near misses', near_misses.map((miss) => `route ${miss.route}: ${miss.detail}`)],
    ['Consumer', consumer === null ? [] : [group === null ? consumer : `${consumer}, in group ${group}`]],
    ['Plugins', pluginLines(plugins)],
    ['Upstream', split ? splitLines(split, isReached) : upstreamLines(upstream, isReached)],
    ['Outcome', [outcome.detail], tone],
    ['Lately', failure ? failureLines(failure) : [], 'bad'],
    ['Depends on', depends_on, 'warning'],
  ];
}

/** A share's part of the requests: `12.5%`. */
export function percentOf({ weight }: ExplainedShare, split: readonly ExplainedShare[]): string {
  const total = split.reduce((sum, share) => sum + share.weight, 0);
  const percent = (100 * weight) / total;
  // Rounding must not make a share all or nothing.
  const decimals = Math.max(1, 1 - Math.floor(Math.log10(Math.min(percent, 100 - percent))));
  return `${Number(percent.toFixed(Math.min(decimals, 20)))}%`;
}

function failureLines({ count, request: { cause } }: Failure): string[] {
  return [
    `${counted(count, 'request')} to this route failed in the last 5 minutes: ${cause?.summary}`,
    cause?.next_step ?? '',
  ];
}

function upstreamLines(upstream: ExplainedUpstream | null, isReached: boolean): string[] {
  if (!upstream) return [];
  const { method, uri, scheme, host, type, source, nodes } = upstream;
  return [
    isReached ? `${method} ${uri} over ${scheme}, with Host ${host}` : 'not reached',
    `${type}, from ${describeKey(source)}`,
    ...nodes.map(nodeLine),
  ];
}

function splitLines(split: readonly ExplainedShare[], isReached: boolean): string[] {
  return [
    `one of ${split.length}, by weight`,
    ...split.flatMap((share) => {
      const { weight, upstream, refusal } = share;
      const lines = refusal ? [`gets ${refusal.status}: ${refusal.cause}`] : upstreamLines(upstream, isReached);
      return [`${percentOf(share, split)} (weight ${weight})`, ...lines.map((line) => `  ${line}`)];
    }),
  ];
}

function pluginLines(plugins: readonly ExplainedPlugin[]): string[] {
  const rows = plugins.map((plugin) => ({ ...plugin, from: `from ${describeKey(plugin.source)}` }));
  const column = (field: 'name' | 'from') => {
    const width = Math.max(...rows.map((row) => widthOf(row[field])));
    return (text: string): string => text + ' '.repeat(width - widthOf(text));
  };
  const [asName, asSource] = [column('name'), column('from')];
  return rows.flatMap((row) => [
    `${asName(row.name)}  ${asSource(row.from)}  ${verdictOf(row)}`,
    ...(row.overrides.length > 0 ? [`${asName('')}  overrides ${row.overrides.map(describeKey).join(', ')}`] : []),
  ]);
}

function verdictOf({ result, detail, phases }: ExplainedPlugin): string {
  if (result === 'later') return [`runs in ${phases.join(', ')}`, detail].filter(Boolean).join(', ');
  if (result === 'passes') return detail ?? result;
  if (result === 'filtered') return `skipped: ${detail}`;
  return [result, detail].filter(Boolean).join(' ');
}

function nodeLine({ address, weight, priority, health, picked }: ExplainedNode): string {
  const facts = [
    `weight ${weight}`,
    priority !== 0 && `priority ${priority}`,
    health?.replace('_', ' '),
    picked && 'picked by the hash',
  ];
  return `- ${address}  ${facts.filter(Boolean).join(', ')}`;
}
