// An explanation in words.
import { describeKey } from '../resources/keys.ts';
import { widthOf } from '../text/width.ts';
import type { ExplainedNode, ExplainedPlugin, Explanation } from './explanation.ts';

export type Section = readonly [label: string, lines: readonly string[], tone?: 'good' | 'warning' | 'bad'];

export function sectionsOf(explanation: Explanation): Section[] {
  const { request, route, near_misses, consumer, group, plugins, upstream, outcome, depends_on } = explanation;
  const routeFacts = route && [
    route.name && `"${route.name}"`,
    (route.host ?? '') + route.uri,
    route.service && `service ${route.service}`,
  ];
  const tone = outcome.kind === 'proxied' ? 'good' : (outcome.status ?? 0) >= 400 ? 'bad' : 'warning';
  return [
    ['Request', [`${request.method} ${request.host}${request.path} from ${request.client}`]],
    ['Route', [route ? `${route.id} (${routeFacts?.filter(Boolean).join(', ')})` : 'none']],
    ['Near misses', near_misses.map((miss) => `route ${miss.route}: ${miss.detail}`)],
    ['Consumer', consumer === null ? [] : [group === null ? consumer : `${consumer}, in group ${group}`]],
    ['Plugins', pluginLines(plugins)],
    [
      'Upstream',
      upstream
        ? [
            outcome.kind === 'proxied'
              ? `${upstream.method} ${upstream.uri} over ${upstream.scheme}, with Host ${upstream.host}`
              : 'not reached',
            `${upstream.type}, from ${describeKey(upstream.source)}`,
            ...upstream.nodes.map(nodeLine),
          ]
        : [],
    ],
    ['Outcome', [outcome.detail], tone],
    ['Depends on', depends_on, 'warning'],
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
