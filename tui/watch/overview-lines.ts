// What the overview's panes say.
import type { Cluster } from '../../src/insight/cluster.ts';
import type { Finding } from '../../src/insight/findings.ts';
import type { RecentTraffic } from '../../src/insight/traffic.ts';
import { describeKey, parseKey, splitPlace } from '../../src/resources/keys.ts';
import { padded, shortened, widthOf } from '../../src/text/width.ts';
import { counted, formatDuration, formatShare } from '../../src/text/wording.ts';
import type { Ui } from '../screens/ui.ts';
import { formatMs, formatRate } from '../text/figures.ts';
import { healthSpan, triesSpan } from '../text/health.ts';
import { accent, bad, bold, dim, filled, good, type Line, type Span, textOf, warning, wrapped } from '../text/line.ts';
import { linkTo, type Paragraph } from '../widgets/document.ts';
import { type Busiest, isFailing } from './overview-data.ts';

const MOST_NODES = 500;
const MOST_FINDINGS = 500;
const [ROOM_FOR_4XX, ROOM_FOR_LATENCY, ROOM_FOR_ALL] = [30, 50, 70];
const BAR_WIDTH = 14;

export function busiestLines(
  ui: Ui,
  kind: 'route' | 'consumer',
  { objects, seconds }: Busiest,
  width: number,
): Paragraph[] {
  if (objects.length === 0)
    return [[dim(kind === 'route' ? 'No requests to any route.' : 'No requests by a consumer.')]];
  const figures = (rate: string, clients: Span, servers: Span, latency: string): Line => [
    ...(width >= ROOM_FOR_4XX ? [rate, clients] : [rate]),
    servers,
    width >= ROOM_FOR_LATENCY ? latency.padStart(8) : '',
  ];
  const heading = figures('REQ/S'.padStart(6), '4XX'.padStart(5), '5XX'.padStart(5), 'P95').join('');
  const barWidth = width >= ROOM_FOR_ALL ? BAR_WIDTH : 0;
  const nameWidth = Math.max(4, width - 2 - heading.length - (barWidth && barWidth + 2));
  const most = Math.max(...objects.map(({ requests }) => requests));
  const rows = objects.map((object) => {
    const { id, requests, status_4xx, status_5xx, p95_ms } = object;
    const { name, uri, uris } = kind === 'route' ? (ui.session.rules.get({ kind, id })?.value ?? {}) : {};
    const own = shortened(id, nameWidth);
    const share = (count: number, tone: typeof bad): Span =>
      (count > 0 ? tone : dim)(formatShare(count, requests).padStart(5));
    const line = [
      ...filled(
        [isFailing(object) ? bad(own) : own, dim(nameWidth - widthOf(own) > 6 ? `  ${name ?? uri ?? uris ?? ''}` : '')],
        nameWidth,
      ),
      barWidth > 0 ? accent(`  ${'━'.repeat(Math.ceil((requests / most) * barWidth)).padEnd(barWidth)}`) : '',
      ...figures(
        formatRate(requests / Math.max(1, seconds)).padStart(6),
        share(status_4xx, warning),
        share(status_5xx, isFailing(object) ? bad : warning),
        p95_ms === undefined ? '-' : formatMs(p95_ms),
      ),
    ];
    return linkTo(id, line, () => ui.open({ kind, id }));
  });
  return [[dim(heading.padStart(width))], ...rows];
}

/** A node that answers, if only with a 5xx now and then, is still up. */
const TROUBLE = { none: 0, errors: 1, down: 2 };

interface NodeRow {
  readonly owner: string;
  readonly address: string;
  readonly state: Span;
  readonly trouble: number;
}

/** The nodes that have health checks, and those that fail real requests. The worst come first. */
function nodesOf({ session }: Ui, traffic: RecentTraffic | undefined, isBrief = true): NodeRow[] {
  const checked = session.health.map(({ owner, address, status }) => {
    const trouble = /^(mostly_)?healthy$/.test(status) ? TROUBLE.none : TROUBLE.down;
    return { owner, address, state: healthSpan(status), trouble };
  });
  const tried = (traffic?.failing_nodes ?? []).map((node) => {
    const trouble = node.outcome === 'answered' ? TROUBLE.errors : TROUBLE.down;
    return { owner: node.owner, address: node.address, state: triesSpan(node, isBrief), trouble };
  });
  const rows = new Map<string, NodeRow>();
  for (const row of [...checked, ...tried]) {
    const key = `${row.owner} ${row.address}`;
    if (row.trouble > (rows.get(key)?.trouble ?? -1)) rows.set(key, row);
  }
  return [...rows]
    .sort(([a, one], [b, other]) => other.trouble - one.trouble || (a < b ? -1 : 1))
    .map(([, row]) => row);
}

export function nodesNote(ui: Ui, traffic: RecentTraffic | undefined): Line {
  const nodes = nodesOf(ui, traffic);
  const failing = nodes.filter(({ trouble }) => trouble === TROUBLE.down).length;
  return [failing > 0 ? bad(`${failing} failing`) : dim(nodes.length > 0 ? `${nodes.length} up` : '')];
}

export function nodeLines(ui: Ui, traffic: RecentTraffic | undefined, room: number): Paragraph[] {
  const nodes = nodesOf(ui, traffic, room < ROOM_FOR_ALL).slice(0, MOST_NODES);
  const none = traffic
    ? 'No node is failing requests, and no upstream has a health check.'
    : 'No upstream has a health check.';
  if (nodes.length === 0) return wrapped([dim(none)], room);
  const width = Math.max(...nodes.map(({ address }) => widthOf(address))) + 1;
  const stateWidth = Math.min(36, Math.max(...nodes.map(({ state }) => widthOf(textOf(state)))));
  return nodes.map(({ owner, address, state }) => {
    const line = [
      padded(address, width),
      ...(room < ROOM_FOR_LATENCY ? [state] : filled([state], stateWidth)),
      dim(`  ${describeKey(owner).replace(/^upstream /, '')}`),
    ];
    return linkTo(`${owner} ${address}`, line, () => follow(ui, owner));
  });
}

export function gatewayLines({ nodes, problem }: Cluster, width: number): Line[] {
  const rows = nodes.map(({ hostname, listeners, version, started, faulty, self }): Span[] => [
    bold(hostname),
    (listeners.http ?? listeners.https ?? []).join(', '),
    faulty > 0 ? bad(`✗ ${counted(faulty, 'faulty object')}`) : good('● serving'),
    self ? accent('shown here') : '',
    dim(`gw ${version}, up ${formatDuration(Math.max(0, (Date.now() - Date.parse(started)) / 1000))}`),
  ]);
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => widthOf(textOf(row[column] ?? '')))));
  return [
    ...(problem === undefined ? [] : wrapped([bad(`✗ ${problem}`)], width, 2)),
    ...rows.map((row) => row.flatMap((cell, column) => filled([cell], (widths[column] ?? 0) + 2))),
  ];
}

export function findingLines(ui: Ui, findings: readonly Finding[], width: number): Paragraph[] {
  if (findings.length === 0) return [[good('✓ No problems found.')]];
  return findings.slice(0, MOST_FINDINGS).flatMap(({ severity, subject, problem, fix }, index) => {
    const mark = severity === 'error' ? bad('✗ ') : warning('! ');
    const named = subject && !problem.includes(describeKey(subject)) ? bold(`${describeKey(subject)}: `) : '';
    const [first = [], ...rest] = [
      [mark, named, problem],
      ['  ', dim(fix)],
    ].flatMap((line) => wrapped(line, width - 2, 2));
    return [
      subject ? linkTo(String(index), first, () => follow(ui, subject)) : ['  ', ...first],
      ...rest.map((line) => ['  ', ...line]),
    ];
  });
}

function follow(ui: Ui, key: string): void {
  const ref = parseKey(splitPlace(key).key);
  if (ref) ui.open(ref);
}
