// `list --watch` on a terminal: the table with its traffic, drawn again each second.
import { type Followed, followRules } from '../../src/client/follow-rules.ts';
import { GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { hasTraffic, liveColumnsOf } from '../../src/insight/live-columns.ts';
import { LiveStatuses } from '../../src/insight/live-status.ts';
import type { RecentTraffic } from '../../src/insight/traffic.ts';
import { OBJECT_COLUMNS } from '../../src/resources/column-hints.ts';
import { cellsOf, headingsOf } from '../../src/resources/columns.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { printable } from '../../src/text/printable.ts';
import { truncated } from '../../src/text/width.ts';
import { counted } from '../../src/text/wording.ts';
import { colours } from '../output/messages.ts';
import { tableText } from '../output/table.ts';
import type { Invocation } from './invocation.ts';

const OWN_SCREEN = { enter: '\x1b[?1049h\x1b[?25l', leave: '\x1b[?25h\x1b[?1049l' };

export async function drawTable(
  { client, kind }: Invocation,
  isListed: (rule: LiveRule) => boolean,
  stop: AbortSignal,
): Promise<void> {
  const { stdout } = process;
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
      if (hasTraffic(kind) && (!followed || latest.news === 'pulse'))
        traffic = await client.insight.traffic(kind).catch((error: unknown) => {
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
  const statuses = new LiveStatuses({ rules, plugins: {}, streamPlugins: {} }, traffic, health);
  const columns = traffic ? liveColumnsOf(kind) : [];
  const isFailing = (rule: LiveRule): boolean => statuses.of(rule).isFailing;

  // The headings, the footer and the cursor each take a row.
  const room = Math.max(1, (process.stdout.rows || 24) - 3);
  const failing = listed.filter(isFailing);
  const urgency = (rule: LiveRule): number => (isFailing(rule) ? 2 : Number(statuses.of(rule).perSecond > 0));
  const shown = listed.length <= room ? listed : listed.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, room);
  const [headings = '', ...rows] = tableText(
    [idField.toUpperCase(), ...headingsOf(kind), ...columns.map(({ heading }) => heading)],
    shown.map((rule) => [
      rule.id,
      ...cellsOf(kind, rule.value),
      ...columns.map((column) => column.cell(statuses.of(rule)).text),
    ]),
    {
      ...OBJECT_COLUMNS,
      ...Object.fromEntries(columns.map(({ heading, rank, shape = 'figure' as const }) => [heading, { rank, shape }])),
    },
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
