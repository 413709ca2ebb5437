// `list --watch` on a terminal: the table with its traffic, drawn again each second.
import { type Followed, followRules } from '../../src/client/follow-rules.ts';
import { GwError } from '../../src/errors.ts';
import { grouped } from '../../src/grouping.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { type RecentTraffic, TRAFFIC_KINDS } from '../../src/insight/traffic.ts';
import { errorShareText, healthText, rateText } from '../../src/insight/traffic-text.ts';
import { OBJECT_COLUMNS } from '../../src/resources/column-hints.ts';
import { cellsOf, headingsOf } from '../../src/resources/columns.ts';
import { nodeStatesOf, upstreamOf } from '../../src/resources/effective.ts';
import { keyOf } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import type { ColumnHints } from '../../src/text/columns.ts';
import { printable } from '../../src/text/printable.ts';
import { truncated } from '../../src/text/width.ts';
import { counted } from '../../src/text/wording.ts';
import { formatMs } from '../../tui/text/figures.ts';
import { colours } from '../output/messages.ts';
import { tableText } from '../output/table.ts';
import type { Invocation } from './invocation.ts';

const OWN_SCREEN = { enter: '\x1b[?1049h\x1b[?25l', leave: '\x1b[?25h\x1b[?1049l' };
const KINDS_WITH_NODES: readonly KindName[] = ['route', 'service', 'upstream'];
const LIVE_COLUMNS: ColumnHints = {
  'REQ/S': { rank: 3, shape: 'figure' },
  '5XX': { rank: 0, shape: 'figure' },
  P95: { rank: 5, shape: 'figure' },
  HEALTH: { rank: 4 },
};

export async function drawTable(
  { client, kind }: Invocation,
  isListed: (rule: LiveRule) => boolean,
  stop: AbortSignal,
): Promise<void> {
  const { stdout } = process;
  const trafficKind = TRAFFIC_KINDS.find((each) => each === kind);
  let followed: Followed | undefined;
  let traffic: RecentTraffic | undefined;
  const draw = (): void => {
    if (!followed) return;
    const lines = frameOf(kind, followed.rules.all(kind).filter(isListed), followed, traffic);
    // Each line is erased first, since erasing after a full line would take its last character.
    stdout.write(`\x1b[H${lines.map((line) => `\x1b[2K${line}`).join('\n')}\n\x1b[J`);
  };
  stdout.on('resize', draw);
  try {
    for await (const latest of followRules(client, kind, stop)) {
      // An APISIX has no figures, and neither has a gw of an earlier release.
      if (trafficKind && (!followed || latest.news === 'pulse'))
        traffic = await client.insight.traffic(trafficKind).catch((error: unknown) => {
          if (error instanceof GwError) return undefined;
          throw error;
        });
      if (!followed) stdout.write(OWN_SCREEN.enter);
      followed = latest;
      draw();
    }
  } finally {
    stdout.off('resize', draw);
    if (followed) stdout.write(OWN_SCREEN.leave);
  }
}

function frameOf(
  kind: KindName,
  listed: readonly LiveRule[],
  { rules, health }: Followed,
  traffic: RecentTraffic | undefined,
): string[] {
  const { dim, red } = colours(process.stdout);
  const { label, idField = 'id' } = kinds[kind];
  const figures = new Map(traffic?.objects.map((object) => [object.id, object]));
  const failingNodes = grouped(traffic?.failing_nodes.map((node) => [node.owner, node] as const) ?? []);
  const isFailing = ({ id }: LiveRule): boolean => (figures.get(id)?.status_5xx ?? 0) > 0;
  const hasNodes = KINDS_WITH_NODES.includes(kind);

  function liveCells(rule: LiveRule): string[] {
    if (!traffic) return [];
    const own = figures.get(rule.id);
    const served = upstreamOf({ rules, plugins: {}, streamPlugins: {} }, rule);
    const state = served ? healthText(nodeStatesOf(served, health), failingNodes.get(keyOf(served.owner)) ?? []) : '';
    return [
      own ? rateText(own, traffic.seconds) : '',
      own ? errorShareText(own) : '',
      own?.p95_ms === undefined ? '' : formatMs(own.p95_ms),
      ...(hasNodes ? [state] : []),
    ];
  }

  // The headings, the footer and the cursor each take a row.
  const room = Math.max(1, (process.stdout.rows || 24) - 3);
  const failing = listed.filter(isFailing);
  const urgency = (rule: LiveRule): number => (isFailing(rule) ? 2 : Number(figures.has(rule.id)));
  const shown = listed.length <= room ? listed : listed.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, room);
  const liveHeadings = traffic ? Object.keys(LIVE_COLUMNS).filter((name) => hasNodes || name !== 'HEALTH') : [];
  const [headings = '', ...rows] = tableText(
    [idField.toUpperCase(), ...headingsOf(kind), ...liveHeadings],
    shown.map((rule) => [rule.id, ...cellsOf(kind, rule.value), ...liveCells(rule)]),
    { ...OBJECT_COLUMNS, ...LIVE_COLUMNS },
  ).split('\n');
  const footer = [
    shown.length < listed.length
      ? `${shown.length} of ${counted(listed.length, label)}`
      : counted(listed.length, label),
    failing.length > 0 && `${failing.length} failing${shown.length < listed.length ? ', shown first' : ''}`,
    traffic && `last ${Math.round(traffic.seconds)} s`,
    'Ctrl-C stops',
  ];
  return [
    ...(shown.length > 0 ? [headings] : []),
    ...shown.map((rule, index) => (isFailing(rule) ? red(rows[index]) : (rows[index] ?? ''))),
    dim(truncated(printable(footer.filter(Boolean).join(' · ')), process.stdout.columns || 80)),
  ];
}
